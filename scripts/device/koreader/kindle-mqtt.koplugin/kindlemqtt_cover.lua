-- Makes a small JPEG of the open book's cover. That takes as long as several page turns, so a child process does it.
local DocumentRegistry = require("document/documentregistry")
local RenderImage = require("ui/renderimage")
local ffi = require("ffi")
local ffiUtil = require("ffi/util")
local report = require("kindlemqtt_report")
local util = require("kindlemqtt_util")

local PATH = util.FOLDER .. "/cover"
local MAX_WIDTH, MAX_HEIGHT, QUALITY = 320, 480, 80
local TIME_LIMIT_S = 60
local SIGKILL, O_WRONLY = 9, 1

ffi.cdef([[
  unsigned int alarm(unsigned int);
  int dup2(int, int);
  void _exit(int);
  int kill(int, int);
  int open(const char *, int, ...);
]])

local cover = {}

-- The ids of the children that have not been collected yet.
local children = {}

local write_cover = util.guarded(function(ui, path)
  -- Open the book afresh. The open document shares its file's offset with the parent, which goes on reading from it.
  DocumentRegistry.registry[path] = nil
  local image = ui.bookinfo:getCoverImage(nil, path)
  if not util.has_folder() then return end
  if not image then return os.remove(PATH) end
  local width, height = image:getWidth(), image:getHeight()
  local scale = math.min(1, MAX_WIDTH / width, MAX_HEIGHT / height)
  image = RenderImage:scaleBlitBuffer(image, math.max(1, width * scale), math.max(1, height * scale))
  local draft = PATH .. ".jpg"
  os.remove(draft)
  local file = image:writeToFile(draft, "jpg", QUALITY) and io.open(draft, "rb")
  os.remove(draft)
  local jpeg = file and file:read("*a")
  -- A full tmpfs cuts the file short without an error, so look for the JPEG's end marker.
  if jpeg and jpeg:sub(-2) == "\255\217" then
    util.replace_file("cover", report.json_value("path", path) .. "\n" .. jpeg)
  end
end)

-- Waiting for a child would need a timer. Instead, this is called after the owner's next input.
function cover.collect_children()
  for pid in pairs(children) do
    if ffiUtil.isSubProcessDone(pid) then children[pid] = nil end
  end
end

-- A child that is still at work could otherwise finish last, and leave the cover of an earlier book.
local function stop_children()
  cover.collect_children()
  for pid in pairs(children) do ffi.C.kill(pid, SIGKILL) end
end

function cover.remove()
  stop_children()
  if util.has_folder() then os.remove(PATH) end
end

function cover.make(ui, path)
  stop_children()
  local pid = ffiUtil.runInSubProcess(function()
    ffi.C.alarm(TIME_LIMIT_S)
    -- Opening a book prints some lines, and KOReader's output goes to a log on flash.
    local null = ffi.C.open("/dev/null", O_WRONLY)
    for output = 1, 2 do ffi.C.dup2(null, output) end
    write_cover(ui, path)
    ffi.C._exit(0) -- An ordinary exit would flush and close the parent's files and caches.
  end)
  if pid then children[pid] = true end
end

return cover
