-- Reports a highlight once it is certain to stay. KOReader announces it earlier: "Add note" saves a highlight before
-- its dialog opens, and Cancel removes it again.
local UIManager = require("ui/uimanager")
local position = require("kindlemqtt_position")
local report = require("kindlemqtt_report")

local highlights = {}

-- The newest annotation that has not been reported yet, with the reader and the book that it belongs to.
local pending

function highlights.report_pending()
  if not pending then return end
  local item, ui, book = pending.item, pending.ui, pending.book
  pending = nil
  -- The first word of a long selection is saved as a highlight, and marked as temporary after it was announced.
  if item.is_tmp then return end
  report.append("highlights", {
    path = book.metadata.path,
    title = book.metadata.title,
    text = item.text,
    note = item.note,
    chapter = item.chapter,
    page = position.page_in_text(ui, item.pageno),
    pageLabel = position.has_page_labels(ui) and item.pageref,
  })
end

-- Reports the pending highlight unless a dialog is open, which could still cancel it.
function highlights.report_if_certain()
  if pending and (pending.item.note or UIManager:getTopmostVisibleWidget() == pending.ui) then
    highlights.report_pending()
  end
end

-- Takes an AnnotationsModified event. A note that is added to an old highlight reports that highlight again.
function highlights.note_change(ui, book, change)
  local item, index = change[1], change.index_modified or 0
  local is_pending = pending and pending.item == item
  if index < 0 and is_pending then pending = nil end
  if (change.nb_highlights_added == 1 and index > 0) or change.nb_notes_added == 1 then
    if not is_pending then highlights.report_pending() end
    pending = { item = item, ui = ui, book = book }
  end
end

return highlights
