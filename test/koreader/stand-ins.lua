-- The KOReader modules that the plugin requires, reduced to the behaviour that it depends on.
-- Unlike today's KOReader, and like older ones, nothing here shields the caller from a handler's error.
local world = { now = 0, tasks = {}, windows = {}, shown = {}, logged = {} }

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

-- Children first. The first true result ends the event's way.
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

function UIManager:close(widget)
  if self:isWidgetShown(widget) then table.remove(world.windows, place_of(world.windows, widget)) end
end

function UIManager:scheduleIn(seconds, action)
  table.insert(world.tasks, { due = world.now + seconds, action = action })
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

-- The loader runs a plugin's main.lua once, and lays its _meta.lua over the result.
function world.load_plugin(folder)
  local class = dofile(folder .. "/main.lua")
  for key, value in pairs(dofile(folder .. "/_meta.lua")) do class[key] = value end
  class.path = folder
  return class
end

package.loaded["device"] = { screen_saver_mode = false }
package.loaded["libs/libkoreader-lfs"] = require("lfs") -- Debian's lua-filesystem, which comes with lua-check
package.loaded["logger"] = { dbg = function(_, problem) table.insert(world.logged, tostring(problem)) end }
package.loaded["ui/event"] = Event
package.loaded["ui/uimanager"] = UIManager
package.loaded["ui/widget/container/widgetcontainer"] = Container
package.loaded["ui/widget/infomessage"] = Container:extend()

return world
