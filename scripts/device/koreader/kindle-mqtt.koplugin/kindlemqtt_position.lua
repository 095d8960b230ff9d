-- Works out the place in a book as KOReader's footer does. KOReader's own getLastPercent differs from the footer after
-- a change of font, in scroll mode, and while non-linear fragments such as end notes are hidden.
local try = require("kindlemqtt_util").try_method

local position = {}

-- True on a page of a hidden non-linear fragment. KOReader calls each of those a flow, and the text is flow 0.
function position.is_in_notes(ui, page)
  return try(ui.document, "hasHiddenFlows") and ui.document:getPageFlow(page) ~= 0 or false
end

-- A page's number without the hidden pages before it, or nil if it is hidden itself.
function position.page_in_text(ui, page)
  if not try(ui.document, "hasHiddenFlows") then return page end
  return not position.is_in_notes(ui, page) and ui.document:getPageNumberInFlow(page) or nil
end

function position.has_page_labels(ui)
  return try(ui.pagemap, "wantsPageLabels")
end

local function minutes_for(ui, pages)
  local statistics = ui.statistics
  if not (pages and try(statistics, "getTimeForPages", pages)) then return nil end
  return math.floor(pages * statistics.avg_time / 60 + 0.5)
end

-- With one decimal. Only the last page gives 100, however long the book is.
local function percent(page, pages)
  if not (page and pages and pages > 0) then return nil end
  return page >= pages and 100 or math.min(99.9, math.floor(page / pages * 1000 + 0.5) / 10)
end

-- The report's fields for a page of the text.
function position.describe(ui, page)
  local document = ui.document
  local pages = try(document, "hasHiddenFlows") and document:getTotalPagesInFlow(0) or try(document, "getPageCount")
  local page_in_text = position.page_in_text(ui, page)
  -- The document's getTotalPagesLeft keeps the old page count for a while after a change of font.
  local pages_left = pages and page_in_text and math.max(0, pages - page_in_text)
  return {
    page = page_in_text,
    pages = pages,
    progress = percent(page_in_text, pages),
    pageLabel = position.has_page_labels(ui) and try(ui.pagemap, "getCurrentPageLabel", true),
    chapter = try(ui.toc, "getTocTitleByPage", page),
    minutesLeft = minutes_for(ui, pages_left),
    chapterMinutesLeft = minutes_for(ui, try(ui.toc, "getChapterPagesLeft", page, true) or pages_left),
  }
end

return position
