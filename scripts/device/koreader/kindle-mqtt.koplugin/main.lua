-- Tells the kindle-mqtt daemon what is being read, and takes its messages and commands, all through files on a tmpfs.
-- This file follows KOReader's events. It polls nothing and leaves no timer running.
local Device = require("device")
local UIManager = require("ui/uimanager")
local WidgetContainer = require("ui/widget/container/widgetcontainer")
local commands = require("kindlemqtt_commands")
local cover = require("kindlemqtt_cover")
local highlights = require("kindlemqtt_highlights")
local messages = require("kindlemqtt_messages")
local position = require("kindlemqtt_position")
local report = require("kindlemqtt_report")
local status = require("kindlemqtt_status")
local util = require("kindlemqtt_util")

local guarded = util.guarded

-- An input is announced as the finger lands. A message shown at once would get the tap that was meant for the page.
local MESSAGE_AFTER_INPUT_S = 1
local COUNT_TOUCHES_EVERY_S = 15
local EV_KEY, EV_ABS = 1, 3
-- KOReader passes powerd's events on as keys, with codes from here up.
local FIRST_PSEUDO_KEY = 10000
local PICTURES = " gif hdp j2k jp2 jpeg jpg jxr pam pbm pgm png pnm ppm svg tif tiff wdp webp "

-- KOReader makes a new instance of the plugin for each book and for the file browser. `newest` is the latest of them.
-- `reader` is the one whose book is open, and is nil while that book is being reloaded.
local newest, reader
local was_touched, input_counted_at = false, -math.huge

local function is_book(path)
  local extension = path:lower():match("%.(%w+)$")
  if extension and PICTURES:find(" " .. extension .. " ", 1, true) then return false end
  return not path:find("/help/quickstart%-[^/]*%.html$")
end

local function write_report()
  report.write()
  commands.keep_listening()
end

local function count_input()
  report.inputs, input_counted_at = report.inputs + 1, util.seconds()
end

-- A visit to hidden notes leaves the position where it was in the text.
local function update_position(instance)
  local ui = instance.ui
  local page = instance.page or util.try_method(ui, "getCurrentPage")
  instance.has_page_labels = position.has_page_labels(ui)
  if position.is_in_notes(ui, page) then
    instance.is_in_notes = true
    return
  end
  report.book.position = position.describe(ui, page)
  -- At the end of the notes, KOReader may jump to the first page before it passes EndOfBook on to us.
  if instance.is_in_notes then
    UIManager:nextTick(guarded(function() instance.is_in_notes = position.is_in_notes(ui, instance.page) end))
  end
end

local function close_book()
  reader, report.book, report.closed = nil, nil, report.book or report.closed
end

-- Looks for the changes that KOReader makes without an event.
local check_silent_changes = guarded(function()
  cover.collect_children()
  if not reader then return end
  highlights.report_if_certain()
  status.check_open_book(reader.ui, report.book)
  if reader.has_page_labels ~= position.has_page_labels(reader.ui) then
    update_position(reader)
    write_report()
  end
end)

local Plugin = WidgetContainer:extend({ name = "kindle-mqtt", is_doc_only = false })

Plugin.init = guarded(function(self)
  newest = self
  if self.ui.document then return end
  if not reader then close_book() end -- A reload that fails ends in the file browser.
  messages.show_waiting(0)
  write_report()
end)

Plugin.onReaderReady = guarded(function(self)
  local ui, path = self.ui, self.ui.document.file
  local is_reload = not reader and report.book and report.book.metadata.path == path
  if not is_reload then close_book() end
  if is_book(path) then
    reader = self
    report.book = report.book or { position = {}, finished = false, is_marked = status.is_finished(ui.doc_settings) }
    report.book.metadata = report.metadata(path, ui.doc_props)
    if not is_reload then cover.remove() end
    update_position(self)
    -- By then the first page is on the screen, and the statistics plugin knows the reading speed.
    UIManager:tickAfterNext(guarded(function()
      if reader ~= self then return end
      update_position(self)
      write_report()
      if not is_reload then cover.make(ui, path) end
    end))
  end
  messages.show_waiting(0)
  write_report()
end)

-- This also comes while the book is loading, before it has metadata or its final page count.
Plugin.onPageUpdate = guarded(function(self, page)
  local has_turned = page and page ~= self.page
  self.page = page or self.page
  messages.show_waiting(0)
  if reader ~= self then return end
  if has_turned then count_input() end
  update_position(self)
  write_report()
end)

-- Scroll mode sends this for every step of a finger.
Plugin.onPosUpdate = guarded(function(self, _, page)
  if page == self.page then return messages.show_waiting(0) end
  self:onPageUpdate(page)
end)

Plugin.onDocumentRerendered = guarded(function(self)
  self:onPageUpdate()
end)

Plugin.onEndOfBook = guarded(function(self)
  if reader == self and not self.is_in_notes then report.book.finished = true end
  self:onPageUpdate()
  check_silent_changes()
end)

-- This comes for any book whose details were edited, not only for the open one.
Plugin.onBookMetadataChanged = guarded(function(self, change)
  if reader ~= self then return end
  local path = report.book.metadata.path
  report.book.metadata = report.metadata(path, self.ui.doc_props)
  write_report()
  if not change or change.filepath == path then cover.make(self.ui, path) end
end)

Plugin.onResume = guarded(function()
  messages.show_waiting(0)
  write_report()
end)

Plugin.onAnnotationsModified = guarded(function(self, change)
  if reader ~= self then return end
  highlights.note_change(self.ui, report.book, change)
  UIManager:nextTick(check_silent_changes)
end)

-- This announces a reload, as after a change of style. To the person reading, the book stays open.
Plugin.onPreserveCurrentSession = guarded(function(self)
  self.is_reloading = true
end)

Plugin.onCloseDocument = guarded(function(self)
  if reader ~= self then return end
  guarded(highlights.report_pending)()
  check_silent_changes()
  guarded(update_position)(self)
  reader = nil
  if not self.is_reloading then close_book() end
  write_report()
end)

local function current_ui()
  return newest.ui
end

local on_raw_input = guarded(function(_, event)
  if event.type == EV_ABS or (event.type == EV_KEY and event.code < FIRST_PSEUDO_KEY) then was_touched = true end
  commands.receive(event, current_ui)
end)

-- KOReader calls this before it handles any input, powerd's events and our own page commands included.
local on_input = guarded(function()
  local counts = was_touched and not Device.screen_saver_mode
  was_touched = false
  if counts and util.seconds() - input_counted_at >= COUNT_TOUCHES_EVERY_S then
    count_input()
    write_report()
  end
  messages.show_waiting(MESSAGE_AFTER_INPUT_S)
  UIManager:nextTick(check_silent_changes)
end)

-- The menu, gestures and the automatic night mode share no event, but all of them end in this method.
local function watch_night_mode()
  local toggle = assert(Device.screen.toggleNightMode)
  Device.screen.toggleNightMode = function(...)
    UIManager:nextTick(guarded(write_report))
    return toggle(...)
  end
end

local function metadata_of(path)
  -- The last argument keeps KOReader from opening the book to find them.
  local props = util.try_method(newest.ui.bookinfo, "getDocProps", path, nil, true)
  return is_book(path) and report.metadata(path, props) or nil
end

-- Each of these may fail in some version of KOReader without stopping the others.
guarded(messages.discard_waiting)() -- It was meant for an earlier KOReader.
guarded(function() UIManager.event_hook:register("InputEvent", on_input) end)()
guarded(function() Device.input:registerEventAdjustHook(on_raw_input) end)()
guarded(watch_night_mode)()
guarded(status.watch_other_books)(metadata_of)

return Plugin
