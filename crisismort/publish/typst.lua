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
local function literal(inlines)
  local first = inlines[1]
  if first and first.t == "Str" and (first.text:match("^[-+/=]+$") or first.text:match("^%d+%.$")) then
    inlines[1] = pandoc.RawInline("typst", '#"' .. first.text .. '";')
  end
  return inlines
end

function Plain(block)
  return pandoc.Plain(literal(block.content))
end

function Para(block)
  return pandoc.Para(literal(block.content))
end

-- Pandoc would put each description in a block, where it could not run on from its term.
function DefinitionList(list)
  local inlines = pandoc.Inlines({})
  for _, item in ipairs(list.content) do
    inlines:insert(pandoc.RawInline("typst", "#terms.item["))
    inlines:extend(literal(item[1]))
    inlines:insert(pandoc.RawInline("typst", "]["))
    for _, description in ipairs(item[2]) do
      inlines:extend(literal(pandoc.utils.blocks_to_inlines(description)))
    end
    inlines:insert(pandoc.RawInline("typst", "];\n"))
  end
  return pandoc.Para(inlines)
end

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
