-- pdf.py marks elements with data-call or data-anchor; these become calls to the functions of book.typ.

function Div(element)
  local call = element.attributes.call
  if call and call ~= "" then
    element.content:insert(1, pandoc.RawBlock("typst", "#" .. call .. "["))
    element.content:insert(pandoc.RawBlock("typst", "]"))
  end
  return element.content
end

-- Pandoc does not escape text that opens a table's cell, where Typst would take "+ " or "1. " for a list.
local function as_text(block)
  local first = block.content[1]
  if first and first.t == "Str" and (first.text:match("^[-+/=]+$") or first.text:match("^%d+%.$")) then
    block.content[1] = pandoc.RawInline("typst", '#"' .. first.text .. '";')
    return block
  end
end
Plain, Para = as_text, as_text

function Span(element)
  local call, anchor = element.attributes.call, element.attributes.anchor
  if anchor then
    return pandoc.RawInline("typst", '#anchor("' .. anchor .. '");')
  elseif call then
    element.content:insert(1, pandoc.RawInline("typst", "#" .. call .. "["))
    element.content:insert(pandoc.RawInline("typst", "];"))
  end
  return element.content
end
