-- Reports each change of a book's status to Finished. KOReader has no event for that.
local DocSettings = require("docsettings")
local filemanagerutil = require("apps/filemanager/filemanagerutil")
local report = require("kindlemqtt_report")
local util = require("kindlemqtt_util")

local status = {}

function status.is_finished(doc_settings)
  local summary = util.try_method(doc_settings, "readSetting", "summary")
  return summary ~= nil and summary.status == "complete"
end

-- The open book's status is changed in memory, in several places, so this is called after anything that may do it.
function status.check_open_book(ui, book)
  local before = book.is_marked
  book.is_marked = status.is_finished(ui.doc_settings)
  if book.is_marked and not before then report.append("marked", book.metadata) end
end

local function is_open(path)
  return report.book ~= nil and report.book.metadata.path == path
end

-- The file browser, the history and the collections all set a status through one function, which this wraps.
-- `metadata_of(path)` gives nil for a file that is no book.
function status.watch_other_books(metadata_of)
  local save_summary = assert(filemanagerutil.saveSummary)
  local check = util.guarded(function(settings_or_path, summary)
    local path = type(settings_or_path) == "table" and settings_or_path:readSetting("doc_path") or settings_or_path
    -- The caller has changed the status in memory already, so the earlier one is read from the book's settings file.
    if summary.status ~= "complete" or is_open(path) or status.is_finished(DocSettings:open(path)) then return end
    local metadata = metadata_of(path)
    if metadata then report.append("marked", metadata) end
  end)
  filemanagerutil.saveSummary = function(...)
    check(...)
    return save_summary(...)
  end
end

return status
