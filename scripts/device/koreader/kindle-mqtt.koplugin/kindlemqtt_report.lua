-- The report for the daemon: what it holds, and how it is written as JSON.
-- src/reading/koreader/report.ts reads it, and has the same limits.
local util = require("kindlemqtt_util")

local MAX_BYTES = {
  path = 1024, title = 512, authors = 1024, series = 512, language = 512,
  chapter = 512, pageLabel = 64, text = 2048, note = 2048,
}
local MAX_ITEMS = { highlights = 8, marked = 16 }
local ESCAPES = { ['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n" }

-- `book` is the open book, and `closed` the one that was closed last.
local report = { book = nil, closed = nil, inputs = 0 }
local lists = { highlights = {}, marked = {} }

-- The process id and its start time, which is the 20th field behind the name. No later process has the same pair.
local function identify_process()
  local file = assert(io.open("/proc/self/stat"))
  local stat = file:read("*a")
  file:close()
  return stat:match("^(%d+) .*%)" .. (" %S+"):rep(19) .. " (%d+)")
end

local pid, started = identify_process()

-- The JSON for a field's value, or nil if the value is not of the field's type.
function report.json_value(key, value)
  if MAX_BYTES[key] then
    if type(value) ~= "string" then return nil end
    return '"' .. util.plain_text(value, MAX_BYTES[key]):gsub('["\\\n]', ESCAPES) .. '"'
  end
  if type(value) == "boolean" then return tostring(value) end
  value = tonumber(value)
  if value and math.abs(value) < 1e9 then return ("%.10g"):format(value) end -- NaN fails the comparison.
end

-- The members' values are JSON already.
local function json_object(members)
  local parts = {}
  for key, value in pairs(members) do parts[#parts + 1] = '"' .. key .. '":' .. value end
  return "{" .. table.concat(parts, ",") .. "}"
end

-- One JSON object with the fields of all the given tables.
local function json_fields(...)
  local members = {}
  for _, fields in ipairs({ ... }) do
    for key, value in pairs(fields) do members[key] = report.json_value(key, value) end
  end
  return json_object(members)
end

local function json_book(book)
  return book and json_fields(book.metadata, book.position, { finished = book.finished })
end

-- A book's metadata, from what KOReader calls its props.
function report.metadata(path, props)
  props = props or {}
  return {
    path = path,
    title = props.title,
    authors = props.authors,
    series = props.series,
    seriesIndex = props.series_index,
    language = props.language,
  }
end

function report.write()
  -- KOReader's page browser forks a child that runs our handlers too. What it says is not what the reader sees.
  if identify_process() ~= pid then return end
  util.replace_file("koreader.json", json_object({
    pid = pid,
    started = started,
    book = json_book(report.book),
    closed = json_book(report.closed),
    highlights = "[" .. table.concat(lists.highlights, ",") .. "]",
    marked = "[" .. table.concat(lists.marked, ",") .. "]",
    inputs = report.inputs,
    nightMode = tostring(G_reader_settings:isTrue("night_mode")),
  }))
end

-- Adds a numbered item to the list "highlights" or "marked", and writes the report.
function report.append(name, fields)
  local list = lists[name]
  list.count = (list.count or 0) + 1
  table.insert(list, json_fields(fields, { number = list.count }))
  if #list > MAX_ITEMS[name] then table.remove(list, 1) end
  report.write()
end

return report
