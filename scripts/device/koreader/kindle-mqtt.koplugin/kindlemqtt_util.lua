-- Helpers for the plugin's other files. Those all have a prefix, as KOReader's plugins share one set of module names.
local lfs = require("libs/libkoreader-lfs")
local logger = require("logger")
local time = require("ui/time")

local util = {}

-- The folder that is shared with the daemon. It is on a tmpfs.
util.FOLDER = (os.getenv("KINDLE_MQTT_ROOT") or "") .. "/var/tmp/kindle-mqtt"

-- A link does not count, since it could lead to flash.
function util.has_folder()
  return lfs.symlinkattributes(util.FOLDER, "mode") == "directory"
end

-- Replaces a file in the folder in one step. If that fails, the old file stays.
function util.replace_file(name, content)
  if not (util.has_folder() or lfs.mkdir(util.FOLDER)) then return end
  local path = util.FOLDER .. "/" .. name
  local draft = path .. ".new"
  os.remove(draft) -- A FIFO here would block, and a link could lead to flash.
  local file = assert(io.open(draft, "wb"))
  local written = file:write(content)
  if not (file:close() and written and os.rename(draft, path)) then os.remove(draft) end
end

-- Wraps a function so that it raises no error and returns nothing: a handler that returns true hides its event from
-- the rest of KOReader. Errors are logged in debug mode only, as KOReader's log is on flash.
function util.guarded(action)
  return function(...)
    local ok, problem = pcall(action, ...)
    if not ok then logger.dbg("kindle-mqtt:", problem) end
  end
end

-- The result of object:method(...), or nil if there is no such object or method, or if it fails.
function util.try_method(object, method, ...)
  local ok, value = pcall(object and object[method], object, ...)
  return ok and value or nil
end

-- Seconds on a clock that never jumps.
function util.seconds()
  return time.to_s(time.now())
end

-- At most `limit` bytes, not cut inside a character, with no control character but the line feed.
function util.plain_text(text, limit)
  local last = limit
  while last > limit - 3 and text:find("^[\128-\191]", last + 1) do last = last - 1 end
  return (text:sub(1, last):gsub("[%z\1-\9\11-\31]", " "))
end

return util
