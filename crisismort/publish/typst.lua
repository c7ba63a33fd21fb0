-- pdf.py marks elements with data-call or data-anchor; these become calls to the functions of book.typ.

function Div(element)
  local call = element.attributes.call
  if call and call ~= "" then
    element.content:insert(1, pandoc.RawBlock("typst", "#" .. call .. "["))
    element.content:insert(pandoc.RawBlock("typst", "]"))
  end
  return element.content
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
