-- The KOReader modules that the plugin requires, reduced to what it depends on, as they behave in KOReader 2025.10.
-- Unlike that version, and like older ones, nothing here shields the caller from a handler's error.
local ffi = require("ffi")

ffi.cdef([[
  int fork(void);
  int waitpid(int, int *, int);
  int close(int);
  long read(int, void *, unsigned long);
]])

local world = { now = 0, tasks = {}, windows = {}, shown = {}, logged = {}, devices = {}, sidecars = {}, settings = {} }

local Container = {}

function Container:extend(fields)
  self.__index = self
  return setmetatable(fields or {}, self)
end

function Container:new(fields)
  local instance = self:extend(fields)
  if instance.init then instance:init() end
  return instance
end

-- Children get the event first. It goes no further once a handler returns true.
function Container:handleEvent(event)
  for _, child in ipairs(self) do
    if child:handleEvent(event) then return true end
  end
  local handler = self[event.handler]
  return handler and handler(self, unpack(event.args))
end

local Event = {}

function Event:new(name, ...)
  return { handler = "on" .. name, args = { ... } }
end

local function place_of(list, wanted)
  for place, item in ipairs(list) do
    if item == wanted then return place end
  end
end

local hooks = {}
local UIManager = { event_hook = {} }

function UIManager.event_hook:register(name, action)
  hooks[#hooks + 1] = { name = name, action = action }
end

function UIManager.event_hook:execute(name)
  for _, hook in ipairs(hooks) do
    if hook.name == name then hook.action() end
  end
end

function UIManager:show(widget)
  table.insert(world.windows, widget)
  table.insert(world.shown, widget)
end

function UIManager:isWidgetShown(widget)
  return place_of(world.windows, widget) ~= nil
end

function UIManager:getTopmostVisibleWidget()
  return world.windows[#world.windows] or world.ui
end

function UIManager:close(widget)
  if self:isWidgetShown(widget) then table.remove(world.windows, place_of(world.windows, widget)) end
end

function UIManager:scheduleIn(seconds, action)
  table.insert(world.tasks, { due = world.now + seconds, action = action })
end

function UIManager:nextTick(action)
  self:scheduleIn(0, action)
end

function UIManager:tickAfterNext(action)
  self:nextTick(function() self:nextTick(action) end)
end

function UIManager:unschedule(action)
  for place = #world.tasks, 1, -1 do
    if world.tasks[place].action == action then table.remove(world.tasks, place) end
  end
end

function world.run_due_tasks()
  for place, task in ipairs(world.tasks) do
    if task.due <= world.now then
      table.remove(world.tasks, place).action()
      return world.run_due_tasks()
    end
  end
end

local InfoMessage = Container:extend()

function InfoMessage:onTapClose()
  UIManager:close(self)
  return true
end

InfoMessage.onAnyKeyPressed = InfoMessage.onTapClose

local input = { eventAdjustHook = function() end }

function input:registerEventAdjustHook(hook)
  local earlier = self.eventAdjustHook
  self.eventAdjustHook = function(...)
    earlier(...)
    hook(...)
  end
end

-- KOREADER_INPUT chooses another kind of KOReader: "before 2024.11", "no free slot" or "no fdopen".
local input_kind = os.getenv("KOREADER_INPUT")

local function fdopen(fd, path, _name) -- luacheck: ignore 212
  if input_kind == "no free slot" then
    ffi.C.close(fd)
    error("No free slot for new input device")
  end
  world.devices[path] = world.devices[path] or fd
end

local function close(path)
  ffi.C.close(world.devices[path])
  world.devices[path] = nil
end

if input_kind == "before 2024.11" then
  input.fdopen, input.close = fdopen, close
elseif input_kind ~= "no fdopen" then
  function input:fdopen(fd, path, name) fdopen(fd, path, name) end
  function input:close(path) close(path) end
end

-- Reads what waits on the devices that the plugin has added, as the input events of a 32-bit program.
function world.read_devices()
  local event = ffi.new("struct { int32_t sec, usec; uint16_t type, code; int32_t value; }")
  for _, fd in pairs(world.devices) do
    while ffi.C.read(fd, event, 16) == 16 do
      input:eventAdjustHook({ time = { sec = event.sec }, type = event.type, code = event.code, value = event.value })
    end
  end
end

-- `world.light` is what Amazon's powerd has. KOReader keeps a copy, and writes the light back from it after a wake.
world.light = { level = 0, warmth = 0 }
local powerd = { fl_min = 0, fl_intensity = 0, is_fl_on = false, fl_warmth = 0 }

function powerd:frontlightIntensityHW() return world.light.level end
function powerd:frontlightWarmthHW() return math.floor(world.light.warmth * 100 / 24 + 0.5) end
function powerd:updateResumeFrontlightState() self.fl_was_on = self.is_fl_on end
function powerd:stateChanged() end
function powerd:afterResume() world.light.level = self.is_fl_on and self.fl_intensity or 0 end

local Device = { screen_saver_mode = false, input = input, screen = { toggleNightMode = function() end } }

function Device:getPowerDevice() return powerd end
function Device:hasFrontlight() return true end
function Device:hasNaturalLight() return true end

-- A book's settings. Only `flush` makes a change known to whoever opens them next.
local DocSettings = {}

function DocSettings:open(path)
  local data = { doc_path = path, summary = world.sidecars[path] and { status = world.sidecars[path] } }
  return {
    readSetting = function(_, key) return data[key] end,
    saveSetting = function(_, key, value) data[key] = value end,
    flush = function() world.sidecars[path] = data.summary and data.summary.status end,
  }
end

local filemanagerutil = {}

function filemanagerutil.saveSummary(settings, summary)
  if type(settings) ~= "table" then settings = DocSettings:open(settings) end
  settings:saveSetting("summary", summary)
  settings:flush()
  return settings
end

local ffiUtil = {}

function ffiUtil.runInSubProcess(action)
  local pid = ffi.C.fork()
  if pid ~= 0 then return pid end
  pcall(action)
  os.exit(0)
end

function ffiUtil.isSubProcessDone(pid, wait)
  return ffi.C.waitpid(pid, nil, wait and 0 or 1) ~= 0
end

-- An image's JPEG is its size as text, between the markers that start and end a JPEG.
function world.image(width, height)
  return {
    getWidth = function() return width end,
    getHeight = function() return height end,
    writeToFile = function(_, path)
      local file = assert(io.open(path, "wb"))
      file:write("\255\216", math.floor(width), "x", math.floor(height), "\255\217")
      return file:close()
    end,
  }
end

-- The loader has the plugin's folder on the module path only while main.lua runs, and lays _meta.lua over the result.
function world.load_plugin(folder)
  local path = package.path
  package.path = folder .. "/?.lua;" .. path
  local class = dofile(folder .. "/main.lua")
  package.path = path
  for key, value in pairs(dofile(folder .. "/_meta.lua")) do class[key] = value end
  class.path = folder
  return class
end

rawset(_G, "G_reader_settings", { isTrue = function(_, key) return world.settings[key] == true end })

for name, module in pairs({
  ["apps/filemanager/filemanagerutil"] = filemanagerutil,
  ["device"] = Device,
  ["docsettings"] = DocSettings,
  ["document/documentregistry"] = { registry = {} },
  ["ffi/util"] = ffiUtil,
  ["libs/libkoreader-lfs"] = require("lfs"), -- Debian's lua-filesystem, which comes with lua-check
  ["logger"] = { dbg = function(_, problem) table.insert(world.logged, tostring(problem)) end },
  ["ui/event"] = Event,
  ["ui/renderimage"] = { scaleBlitBuffer = function(_, _, width, height) return world.image(width, height) end },
  ["ui/time"] = { now = function() return world.now * 1e6 end, to_s = function(time) return time / 1e6 end },
  ["ui/uimanager"] = UIManager,
  ["ui/widget/container/widgetcontainer"] = Container,
  ["ui/widget/infomessage"] = InfoMessage,
}) do
  package.loaded[name] = module
end

return world
