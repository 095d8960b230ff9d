-- Takes the daemon's commands. Only input wakes an idle KOReader, so it is given a FIFO as one more input device, and
-- each command is a press of a key that no keyboard has. src/reading/koreader/command.ts is the other end.
local Device = require("device")
local Event = require("ui/event")
local UIManager = require("ui/uimanager")
local ffi = require("ffi")
local lfs = require("libs/libkoreader-lfs")
local messages = require("kindlemqtt_messages")
local util = require("kindlemqtt_util")

local PATH = util.FOLDER .. "/commands"
local EV_KEY, KEY_CODE = 1, 0x4d51
local O_RDWR, O_NONBLOCK, O_CLOEXEC = 0x2, 0x800, 0x80000
local OWNER_ONLY = tonumber("600", 8)
-- KOReader reads no input while it loads a book. A page turn that has waited this long is no longer wanted.
local MAX_AGE_S = 3

ffi.cdef([[
  int mkfifo(const char *, unsigned int);
  int open(const char *, int, ...);
]])

local commands = {}

-- The inode of the FIFO that KOReader is reading.
local inode
local is_unsupported = false

-- Events go to `ui` directly, because an open menu would swallow what UIManager sends.
local function turn_page(name, argument)
  return function(ui, value, age)
    if not ui.document or Device.screen_saver_mode or age > MAX_AGE_S then return end
    -- KOReader's automatic sleep counts from the last input, and reading by remote control is input too.
    UIManager.event_hook:execute("InputEvent")
    ui:handleEvent(Event:new(name, argument and argument(value)))
  end
end

local function set_night_mode(ui, value, age)
  if age <= MAX_AGE_S then ui:handleEvent(Event:new("SetNightMode", value == 1)) end
end

-- KOReader keeps its own copy of the light's level, and writes that back at each wake.
local function reread_frontlight()
  if not Device:hasFrontlight() then return end
  local powerd = Device:getPowerDevice()
  local level = assert(powerd:frontlightIntensityHW())
  powerd.is_fl_on = level > powerd.fl_min
  -- While the light is off, this is the level that KOReader's own switch turns it on to.
  if powerd.is_fl_on then powerd.fl_intensity = level end
  powerd:updateResumeFrontlightState()
  powerd:stateChanged()
end

local function reread_warmth()
  if not Device:hasNaturalLight() then return end
  local powerd = Device:getPowerDevice()
  powerd.fl_warmth = assert(powerd:frontlightWarmthHW())
  powerd:stateChanged()
end

-- In the order of COMMAND_NAMES in command.ts.
local ACTIONS = {
  function() messages.show_waiting(0) end,
  turn_page("GotoViewRel", function() return 1 end),
  turn_page("GotoViewRel", function() return -1 end),
  turn_page("GotoNextChapter"),
  turn_page("GotoPrevChapter"),
  turn_page("GotoPercent", function(permille) return permille / 10 end),
  set_night_mode,
  reread_frontlight,
  reread_warmth,
}

-- Before KOReader 2024.11, Input's fdopen and close took no self.
local function call_input(method, ...)
  local input = Device.input
  if debug.getinfo(input.fdopen, "u").nparams < 4 then return input[method](...) end
  return input[method](input, ...)
end

local function open_fifo()
  os.remove(PATH)
  if ffi.C.mkfifo(PATH, OWNER_ONLY) ~= 0 then return end
  -- It must be open for writing too. Otherwise KOReader would spin, and fill its log, once the daemon closes its end.
  local fd = ffi.C.open(PATH, O_RDWR + O_NONBLOCK + O_CLOEXEC)
  if fd < 0 then return end
  -- If KOReader has no room for another device, this closes the FIFO and raises an error.
  is_unsupported = true
  call_input("fdopen", fd, PATH, "kindle-mqtt")
  is_unsupported = false
  inode = lfs.symlinkattributes(PATH, "ino")
end

-- Makes the FIFO if it is missing or was replaced. Without it, the daemon refuses commands and says why.
commands.keep_listening = util.guarded(function()
  if inode and lfs.symlinkattributes(PATH, "ino") ~= inode then
    inode = nil
    call_input("close", PATH)
  end
  if not (inode or is_unsupported) and Device.input.fdopen and util.has_folder() then open_fifo() end
end)

-- Takes each raw input event. A command runs once KOReader has read all its input, on what `current_ui()` then gives.
function commands.receive(event, current_ui)
  if event.type ~= EV_KEY or event.code ~= KEY_CODE then return end
  local action, value, sent_at = ACTIONS[math.floor(event.value / 0x10000)], event.value % 0x10000, event.time.sec
  if not action then return end
  UIManager:nextTick(util.guarded(function() action(current_ui(), value, math.abs(os.time() - sent_at)) end))
end

return commands
