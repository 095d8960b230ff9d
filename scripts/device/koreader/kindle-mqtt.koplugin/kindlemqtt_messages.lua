-- Shows the message that the daemon has left in the shared folder.
local Device = require("device")
local InfoMessage = require("ui/widget/infomessage")
local UIManager = require("ui/uimanager")
local lfs = require("libs/libkoreader-lfs")
local util = require("kindlemqtt_util")

local PATH = util.FOLDER .. "/message"
local MAX_BYTES = 2048
local MAX_AGE_S = 600
-- A tap that comes this soon was meant to turn the page, and must not dismiss the message unread.
local IGNORE_TAPS_S = 2

local messages = {}

-- The widget that was shown last, and the delay of the timer that is set, if one is.
local shown, scheduled_delay

local Message = InfoMessage:extend({})

for _, handler in ipairs({ "onTapClose", "onAnyKeyPressed" }) do
  Message[handler] = function(self, ...)
    return util.seconds() - self.shown_at < IGNORE_TAPS_S or InfoMessage[handler](self, ...)
  end
end

local function take_message()
  local taken = PATH .. ".taken"
  if not (util.has_folder() and os.rename(PATH, taken)) then return end
  local info = lfs.symlinkattributes(taken)
  local fresh = info.mode == "file" and math.abs(os.time() - info.modification) <= MAX_AGE_S
  local file = fresh and io.open(taken, "rb")
  os.remove(taken)
  if not file then return end
  local text = file:read(MAX_BYTES + 1)
  file:close()
  -- U+FFF1 to U+FFF3 are KOReader's markup for bold text.
  return text and (util.plain_text(text, MAX_BYTES):gsub("\239\191[\177-\179]", " "))
end

local show = util.guarded(function()
  scheduled_delay = nil
  local text = not Device.screen_saver_mode and take_message()
  if not text then return end
  if shown and UIManager:isWidgetShown(shown) then UIManager:close(shown) end
  -- The option flush_events_on_show would ignore taps too, but it writes to KOReader's log on flash.
  shown = Message:new({ text = text, shown_at = util.seconds() })
  UIManager:show(shown)
end)

-- Sets a timer only if a message waits. Even with no delay, the message is shown after the current event.
function messages.show_waiting(delay)
  if (scheduled_delay and scheduled_delay <= delay) or not lfs.symlinkattributes(PATH, "mode") then return end
  UIManager:unschedule(show)
  UIManager:scheduleIn(delay, show)
  scheduled_delay = delay
end

function messages.discard_waiting()
  if util.has_folder() then os.remove(PATH) end
end

return messages
