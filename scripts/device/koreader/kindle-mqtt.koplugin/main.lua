-- Tells the kindle-mqtt daemon what is open, and shows its messages. Both go through plain files on a tmpfs.
-- src/reading/koreader/report.ts reads the report, and holds the same limits.
local Device = require("device")
local InfoMessage = require("ui/widget/infomessage")
local UIManager = require("ui/uimanager")
local WidgetContainer = require("ui/widget/container/widgetcontainer")
local lfs = require("libs/libkoreader-lfs")
local logger = require("logger")

local FOLDER = (os.getenv("KINDLE_MQTT_ROOT") or "") .. "/var/tmp/kindle-mqtt"
local REPORT = FOLDER .. "/koreader.json"
local MESSAGE = FOLDER .. "/message"

local NAME_BYTES, LIST_BYTES, PATH_BYTES, TEXT_BYTES = 512, 1024, 1024, 2048
local MAX_HIGHLIGHTS = 8
local MESSAGE_LIFE_S = 600
-- An input is announced as the finger lands. A message shown at once would be dismissed as it lifts.
local AFTER_INPUT_S = 1

-- KOReader makes a new instance for each book and for the file browser. These outlive them.
local pid, started
local reader -- the instance whose book is open; nil while that book is being reloaded
local book, closed
local highlights, highlight_count = {}, 0
local shown, awaited

-- The result neither raises nor returns anything: a handler that returns true hides the event from others.
-- Trouble is logged in debug mode only, as KOReader's log is on flash.
local function guarded(action)
  return function(...)
    local ok, problem = pcall(action, ...)
    if not ok then logger.dbg("kindle-mqtt:", problem) end
  end
end

-- What object:method(...) gives, or nil if there is no such thing or it fails.
local function ask(object, method, ...)
  local ok, value = pcall(object and object[method], object, ...)
  return ok and value or nil
end

-- At most `limit` bytes, not cut inside a character, with no control character but the line feed.
local function plain(text, limit)
  local last = limit
  while last > limit - 3 and text:find("^[\128-\191]", last + 1) do last = last - 1 end
  return (text:sub(1, last):gsub("[%z\1-\9\11-\31]", " "))
end

local ESCAPES = { ['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n" }

local function json_text(value, limit)
  if type(value) == "string" then return '"' .. plain(value, limit):gsub('["\\\n]', ESCAPES) .. '"' end
end

local function json_number(value)
  value = tonumber(value)
  if value and math.abs(value) < 1e9 then return ("%.10g"):format(value) end -- NaN fails the comparison
end

-- The values are JSON already.
local function json_object(members)
  local parts = {}
  for key, value in pairs(members) do parts[#parts + 1] = '"' .. key .. '":' .. value end
  return "{" .. table.concat(parts, ",") .. "}"
end

local function has_folder()
  return lfs.symlinkattributes(FOLDER, "mode") == "directory"
end

local function report()
  if not (has_folder() or lfs.mkdir(FOLDER)) then return end
  local text = json_object({
    pid = pid,
    started = started,
    book = book and json_object(book),
    closed = closed and json_object(closed),
    highlights = "[" .. table.concat(highlights, ",") .. "]",
  })
  local draft = REPORT .. ".new"
  os.remove(draft) -- A FIFO here would block, and a link could lead to flash.
  local file = assert(io.open(draft, "wb"))
  local written = file:write(text)
  if not (file:close() and written and os.rename(draft, REPORT)) then os.remove(draft) end
end

local function note_position(ui)
  local page = ask(ui, "getCurrentPage")
  local part = ask(ui.paging or ui.rolling, "getLastPercent")
  book.page = json_number(page)
  book.pages = json_number(ask(ui.document, "getPageCount"))
  book.chapter = json_text(page and ask(ui.toc, "getTocTitleByPage", page), NAME_BYTES)
  book.progress = json_number(part and math.floor(part * 1000 + 0.5) / 10)
end

local function close_book()
  reader, book, closed = nil, nil, book or closed
end

local function take_message()
  local taken = MESSAGE .. ".taken"
  if not (has_folder() and os.rename(MESSAGE, taken)) then return end
  local info = lfs.symlinkattributes(taken)
  local fresh = info.mode == "file" and math.abs(os.time() - info.modification) <= MESSAGE_LIFE_S
  local file = fresh and io.open(taken, "rb")
  os.remove(taken)
  if not file then return end
  local text = file:read(TEXT_BYTES + 1)
  file:close()
  -- U+FFF1 to U+FFF3 are KOReader's markup for bold text.
  return text and (plain(text, TEXT_BYTES):gsub("\239\191[\177-\179]", " "))
end

local show_message = guarded(function()
  awaited = nil
  local text = not Device.screen_saver_mode and take_message()
  if not text then return end
  if shown and UIManager:isWidgetShown(shown) then UIManager:close(shown) end
  shown = InfoMessage:new({ text = text }) -- Not flush_events_on_show: that drops input, and logs to flash.
  UIManager:show(shown)
end)

-- Sets a timer only when a message waits, and shows none in the middle of another event.
local function look_for_message(delay)
  if (awaited and awaited <= delay) or not lfs.symlinkattributes(MESSAGE, "mode") then return end
  UIManager:unschedule(show_message)
  UIManager:scheduleIn(delay, show_message)
  awaited = delay
end

local Plugin = WidgetContainer:extend({ name = "kindle-mqtt", is_doc_only = false })

Plugin.init = guarded(function(self)
  if self.ui.document then return end
  if not reader then close_book() end -- A reload that fails ends in the file browser.
  look_for_message(0)
  report()
end)

Plugin.onReaderReady = guarded(function(self)
  local path = json_text(self.ui.document.file, PATH_BYTES)
  local reloaded = not reader and book and book.path == path
  if not reloaded then close_book() end
  if not self.ui.document.file:find("/help/quickstart%-[^/]*%.html$") then
    local props = self.ui.doc_props or {}
    reader = self
    book = {
      path = path,
      title = json_text(props.title, NAME_BYTES),
      authors = json_text(props.authors, LIST_BYTES),
      series = json_text(props.series, NAME_BYTES),
      seriesIndex = json_number(props.series_index),
      language = json_text(props.language, NAME_BYTES),
      finished = reloaded and book.finished or "false",
    }
    note_position(self.ui)
  end
  look_for_message(0)
  report()
end)

-- Also comes while the book is loading, before it has metadata or its final page count.
Plugin.onPageUpdate = guarded(function(self)
  look_for_message(0)
  if reader ~= self then return end
  note_position(self.ui)
  report()
end)

-- Scroll mode sends this for every step of a finger.
Plugin.onPosUpdate = guarded(function(self, _, page)
  if reader == self and json_number(page) == book.page then return look_for_message(0) end
  self:onPageUpdate()
end)

Plugin.onDocumentRerendered = Plugin.onPageUpdate

Plugin.onEndOfBook = guarded(function(self)
  if reader == self then book.finished = "true" end
  self:onPageUpdate()
end)

Plugin.onResume = guarded(function()
  look_for_message(0)
  report()
end)

local add_highlight = guarded(function(item, source)
  if item.is_tmp then return end
  highlight_count = highlight_count + 1
  highlights[#highlights + 1] = json_object({
    number = json_number(highlight_count),
    path = source.path,
    title = source.title,
    text = json_text(item.text, TEXT_BYTES),
    note = json_text(item.note, TEXT_BYTES),
    chapter = json_text(item.chapter, NAME_BYTES),
    page = json_number(item.pageno),
  })
  if #highlights > MAX_HIGHLIGHTS then table.remove(highlights, 1) end
  report()
end)

-- A note is typed after its highlight was announced, so the highlight is reported again with it.
Plugin.onAnnotationsModified = guarded(function(self, change)
  local added = change.nb_highlights_added == 1 and (change.index_modified or 0) > 0
  if reader ~= self or not (added or change.nb_notes_added == 1) then return end
  -- The first word of a long selection is saved as a highlight, and marked as temporary after this event.
  local item, source = change[1], book
  UIManager:scheduleIn(0, function() add_highlight(item, source) end)
end)

-- Announces a reload, as after a change of font: to the person reading, the book stays open.
Plugin.onPreserveCurrentSession = guarded(function(self)
  self.reloading = true
end)

Plugin.onCloseDocument = guarded(function(self)
  if reader ~= self then return end
  note_position(self.ui)
  reader = nil
  if not self.reloading then close_book() end
  report()
end)

guarded(function()
  local file = assert(io.open("/proc/self/stat"))
  local stat = file:read("*a")
  file:close()
  -- The start time is the 20th field behind the name. With the id, it names this process and no later one.
  pid, started = stat:match("^(%d+) .*%)" .. (" %S+"):rep(19) .. " (%d+)")
  if has_folder() then os.remove(MESSAGE) end -- It was meant for an earlier KOReader.
  UIManager.event_hook:register("InputEvent", guarded(function() look_for_message(AFTER_INPUT_S) end))
end)()

return Plugin
