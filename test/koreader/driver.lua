-- Plays KOReader's reader and file browser to the plugin in arg[1], with their events in their order.
-- Each line of input is a Lua expression: a table of an action's name and its arguments. One line of JSON answers it.
local world = require("stand-ins")
local Container = require("ui/widget/container/widgetcontainer")
local Device = require("device")
local DocSettings = require("docsettings")
local Event = require("ui/event")
local Reader = require("reader")
local UIManager = require("ui/uimanager")
local ffiUtil = require("ffi/util")
local filemanagerutil = require("apps/filemanager/filemanagerutil")

local EV_KEY, EV_ABS = 1, 3
local INTO_SCREENSAVER, OUT_OF_SCREENSAVER, CHARGING = 10000, 10001, 10020

local Plugin = world.load_plugin(arg[1])
local ui, book, annotation
local known_props = {}
local input_events = 0
local actions = {}

UIManager.event_hook:register("InputEvent", function() input_events = input_events + 1 end)

function actions.send(...)
  Reader.send(ui, ...)
end

local function raw_input(type, code)
  Device.input:eventAdjustHook({ type = type, code = code, value = 1, time = { sec = os.time() } })
  UIManager.event_hook:execute("InputEvent")
end

local function close_document()
  if not (ui and ui.document) then return end
  ui:send("CloseDocument")
  ui.doc_settings:flush()
  ui.document = nil
  world.run_due_tasks()
end

function actions.toggleNightMode()
  Device.screen:toggleNightMode()
  world.settings.night_mode = not world.settings.night_mode
end

local function start_ui(new_ui)
  ui, world.ui = new_ui, new_ui
  function ui:onSetNightMode(on)
    if on ~= G_reader_settings:isTrue("night_mode") then actions.toggleNightMode() end
  end
  ui[1] = Plugin:new({ ui = ui, document = ui.document })
end

function actions.open(wanted)
  close_document()
  book = wanted
  book.page, book.pages = book.page or 1, book.pages or 100
  start_ui(Reader:new({ book = book }))
  ui:go_to(book.page)
  if book.stall then return end
  ui.doc_props = {
    display_title = book.title or book.file:match("([^/]*)%.%w+$"),
    title = book.title,
    authors = type(book.authors) == "table" and table.concat(book.authors, "\n") or book.authors,
    series = book.series,
    series_index = book.seriesIndex,
    language = book.language,
  }
  known_props[book.file] = ui.doc_props
  ui:send("ReaderReady", ui.doc_settings)
  ui.statistics.avg_time = book.secondsPerPage or 60
end

function actions.close()
  close_document()
  start_ui(Container:new({ bookinfo = { getDocProps = function(_, path) return known_props[path] or {} end } }))
end

function actions.beginReload()
  ui:send("PreserveCurrentSession")
  close_document()
end

-- A touch that does nothing else.
function actions.input()
  raw_input(EV_ABS, 53)
end

function actions.plugIn()
  raw_input(EV_KEY, CHARGING)
end

function actions.turnTo(page)
  actions.input()
  ui:go_to(page)
end

-- With the setting "go to beginning", KOReader does that before the plugin gets the event.
function actions.endOfBook(options)
  if options and options.goToBeginning then ui:go_to(1) end
  ui:send("EndOfBook")
end

-- A setting that is changed in a menu, with no event.
function actions.change(fields)
  actions.input()
  for key, value in pairs(fields) do book[key] = value or nil end
end

-- After a change of font, the page count goes on changing while the book is laid out in parts.
function actions.rerender(page, pages)
  book.pages = pages
  ui:go_to(page)
  ui:send("DocumentRerendered")
end

function actions.editTitle(title)
  ui.doc_props.title = title
  ui:send("BookMetadataChanged", { filepath = book.file, metadata_key_updated = "title" })
end

-- The page browser's child process goes to each page that it draws.
function actions.drawThumbnail(page)
  ffiUtil.isSubProcessDone(ffiUtil.runInSubProcess(function() ui:go_to(page) end), true)
end

-- Sets the status of the open book, or of `file` as the file browser does. With `several`, as it does for a selection.
function actions.setStatus(status, file, several)
  actions.input()
  if not file then
    ui.doc_settings:readSetting("summary").status = status
    return
  end
  local is_open = ui.document and file == book.file
  local settings = is_open and ui.doc_settings or several and DocSettings:open(file)
  local summary = settings and settings:readSetting("summary") or {}
  summary.status = status
  assert(filemanagerutil.saveSummary(settings or file, summary), "The plugin dropped the result")
end

function actions.highlight(text, options)
  local pageref = book.pageLabels and book.pageLabels[book.page] or book.notes and tostring(book.page)
  annotation = { text = text, chapter = ui.toc:getTocTitleByPage(book.page), pageno = book.page, pageref = pageref }
  ui:send("AnnotationsModified", { annotation, nb_highlights_added = 1, index_modified = 1 })
  annotation.is_tmp = options and options.temporary
end

-- Adds a note to the last highlight, or takes it away.
function actions.note(text)
  annotation.note = text
  local notes = text and 1 or -1
  ui:send("AnnotationsModified", { annotation, nb_highlights_added = -notes, nb_notes_added = notes })
end

-- "Add note" saves the selection as a highlight, and then opens a dialog.
function actions.beginNote(text)
  actions.highlight(text)
  table.insert(world.windows, { text = "Edit note" })
end

function actions.saveNote(text)
  actions.input()
  if text then actions.note(text) end
  actions.dismiss()
end

function actions.cancelNote()
  actions.input()
  actions.dismiss()
  ui:send("AnnotationsModified", { annotation, nb_highlights_added = -1, index_modified = -1 })
end

function actions.suspend()
  raw_input(EV_KEY, INTO_SCREENSAVER)
  Device.screen_saver_mode = true
  actions.send("Suspend")
end

function actions.resume()
  raw_input(EV_KEY, OUT_OF_SCREENSAVER)
  Device.screen_saver_mode = false
  actions.send("Resume")
  Device:getPowerDevice():afterResume()
end

-- Sets what Amazon's powerd has, as the daemon does.
function actions.setLight(level, warmth)
  world.light = { level = level, warmth = warmth }
end

function actions.wait(seconds)
  world.now = world.now + seconds
end

-- A tap, or the event that is named, on the window on top.
function actions.tap(event)
  actions.input()
  UIManager:getTopmostVisibleWidget():handleEvent(Event:new(event or "TapClose"))
end

function actions.dismiss()
  UIManager:close(world.windows[#world.windows])
end

-- KOReader reads the input that has come. `now` stands in for the time, or a slow machine would make commands too old.
function actions.readDevices(now)
  local real_time = os.time
  rawset(os, "time", function() return now or real_time() end)
  world.read_devices()
  world.run_due_tasks()
  rawset(os, "time", real_time)
end

local function json_list(items)
  local texts = {}
  for place, item in ipairs(items) do
    local text = (item.text or item):gsub('[%c"\\]', function(byte) return ("\\u%04x"):format(byte:byte()) end)
    texts[place] = '"' .. text .. '"'
  end
  return "[" .. table.concat(texts, ",") .. "]"
end

for line in io.lines() do
  local call = assert(loadstring("return " .. line))()
  actions[call[1]](unpack(call, 2))
  world.run_due_tasks()
  print(('{"messages":%s,"onScreen":%s,"logged":%s,"timers":%d,"inputEvents":%d,"light":%d,"warmth":%d}'):format(
    json_list(world.shown), json_list(world.windows), json_list(world.logged), #world.tasks, input_events,
    world.light.level, Device:getPowerDevice().fl_warmth))
  io.stdout:flush()
end
