-- Plays KOReader's reader and file browser to the plugin in arg[1], with their events in their order.
-- Each line of input is a Lua expression: a table of an action's name and its arguments. One line of JSON answers it.
local world = require("stand-ins")
local Container = require("ui/widget/container/widgetcontainer")
local Device = require("device")
local Event = require("ui/event")
local UIManager = require("ui/uimanager")

local Plugin = world.load_plugin(arg[1])
local ui, book, annotation
local actions = {}

local function send(name, ...)
  assert(not ui:handleEvent(Event:new(name, ...)), "The plugin swallowed " .. name)
end

local function close_document()
  if not ui.document then return end
  send("CloseDocument")
  ui.document = nil
  world.run_due_tasks()
end

local function chapter_of(page)
  assert(not book.brokenToc, "The table of contents is broken")
  local title = ""
  for _, chapter in ipairs(book.chapters or {}) do
    if chapter.page <= page then title = chapter.title end
  end
  return title
end

local function announce_position()
  if book.scroll then send("PosUpdate", book.page * 800, book.page) else send("PageUpdate", book.page) end
end

function actions.open(wanted)
  close_document()
  book = wanted
  book.page, book.pages = book.page or 1, book.pages or 100
  ui = Container:new({
    document = { file = book.file, getPageCount = function() return book.pages end },
    toc = { getTocTitleByPage = function(_, page) return chapter_of(page) end },
    getCurrentPage = function() return book.page end,
    [book.file:find("%.pdf$") and "paging" or "rolling"] = {
      getLastPercent = function() return book.page / book.pages end,
    },
  })
  ui[1] = Plugin:new({ ui = ui, document = ui.document })
  announce_position()
  if book.stall then return end
  ui.doc_props = {
    display_title = book.title or book.file:match("([^/]*)%.%w+$"),
    title = book.title,
    authors = type(book.authors) == "table" and table.concat(book.authors, "\n") or book.authors,
    series = book.series,
    series_index = book.seriesIndex,
    language = book.language,
  }
  send("ReaderReady", {})
end

function actions.close()
  if ui then close_document() end
  ui = Container:new({})
  ui[1] = not Plugin.is_doc_only and Plugin:new({ ui = ui }) or nil
end

function actions.beginReload()
  send("PreserveCurrentSession")
  close_document()
end

function actions.input()
  UIManager.event_hook:execute("InputEvent")
end

function actions.turnTo(page)
  actions.input()
  book.page = page
  announce_position()
end

function actions.endOfBook()
  send("EndOfBook")
end

function actions.highlight(text, options)
  annotation = { text = text, chapter = chapter_of(book.page), pageno = book.page }
  send("AnnotationsModified", { annotation, nb_highlights_added = 1, index_modified = 1 })
  annotation.is_tmp = options and options.temporary
end

-- Adds a note to the last highlight, or takes it away.
function actions.note(text)
  annotation.note = text
  local notes = text and 1 or -1
  send("AnnotationsModified", { annotation, nb_highlights_added = -notes, nb_notes_added = notes })
end

function actions.suspend()
  actions.input()
  Device.screen_saver_mode = true
  send("Suspend")
end

function actions.resume()
  actions.input()
  Device.screen_saver_mode = false
  send("Resume")
end

function actions.wait(seconds)
  world.now = world.now + seconds
end

function actions.dismiss()
  UIManager:close(world.windows[#world.windows])
end

actions.send = send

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
  print(('{"messages":%s,"onScreen":%s,"logged":%s,"timers":%d}'):format(
    json_list(world.shown), json_list(world.windows), json_list(world.logged), #world.tasks))
  io.stdout:flush()
end
