-- A stand-in for KOReader's ReaderUI with one book open. test/support/koreader.js lists the fields of `book`.
local world = require("stand-ins")
local Container = require("ui/widget/container/widgetcontainer")
local DocSettings = require("docsettings")
local Event = require("ui/event")
local registry = require("document/documentregistry").registry

-- The first `front` pages and the last `notes` pages are hidden non-linear fragments.
local function make_document(book)
  local front, notes = book.front or 0, book.notes or 0
  local first_count = book.pages -- Some methods go on using this after a change of font.
  local function flow_of(page)
    return page <= front and 1 or page > book.pages - notes and 2 or 0
  end
  return {
    file = book.file,
    getPageCount = function() return book.pages end,
    hasHiddenFlows = function() return front + notes > 0 end,
    getPageFlow = function(_, page) return flow_of(page) end,
    getPageNumberInFlow = function(_, page) return page - ({ [0] = front, 0, book.pages - notes })[flow_of(page)] end,
    getTotalPagesInFlow = function(_, flow) return ({ [0] = book.pages - front - notes, front, notes })[flow] end,
    getTotalPagesLeft = function(_, page) return first_count - (flow_of(page) == 2 and 0 or notes) - page end,
  }
end

local function make_toc(book)
  local toc = {}
  -- The last chapter that starts at or before the page, and the one behind it.
  function toc.chapters_at(page)
    assert(not book.brokenToc, "The table of contents is broken")
    local current
    for _, chapter in ipairs(book.chapters or {}) do
      if chapter.page > page then return current, chapter end
      current = chapter
    end
    return current
  end
  function toc:getTocTitleByPage(page)
    local chapter = toc.chapters_at(page)
    return chapter and chapter.title or ""
  end
  function toc:getChapterPagesLeft(page)
    local _, following = toc.chapters_at(page)
    return following and following.page - page - 1
  end
  return toc
end

local Reader = Container:extend()

function Reader:init()
  local book = self.book
  self.document, self.toc, self.doc_settings = make_document(book), make_toc(book), DocSettings:open(book.file)
  self.doc_settings:saveSetting("summary", self.doc_settings:readSetting("summary") or { status = "reading" })
  registry[book.file] = self.document
  -- This is the scroll position in scroll mode, and takes no notice of hidden fragments.
  self[book.file:find("%.pdf$") and "paging" or "rolling"] = {
    getLastPercent = function() return (book.scroll and book.page - 0.97 or book.page) / book.pages end,
  }
  self.pagemap = {
    wantsPageLabels = function() return book.pageLabels ~= nil end,
    getCurrentPageLabel = function() return book.pageLabels[book.page] end,
  }
  -- The statistics plugin has no average until it has had ReaderReady, which is after us.
  self.statistics = {
    getTimeForPages = function(statistics)
      return statistics.avg_time and statistics.avg_time == statistics.avg_time and "01:00" or nil
    end,
  }
  self.bookinfo = {
    getCoverImage = function()
      assert(not registry[book.file], "This would read from the open document's file")
      if book.slowCover then io.open(book.slowCover) end -- It is a FIFO, so this waits.
      return book.cover and world.image(unpack(book.cover))
    end,
  }
end

function Reader:send(name, ...)
  assert(not self:handleEvent(Event:new(name, ...)), "The plugin swallowed " .. name)
end

function Reader:getCurrentPage()
  return self.book.page
end

function Reader:go_to(page)
  local book = self.book
  book.page = page
  if book.scroll then self:send("PosUpdate", page * 800, page) else self:send("PageUpdate", page) end
  return true
end

function Reader:onGotoViewRel(step)
  if self.book.page + step > self.book.pages then return self:send("EndOfBook") end
  return self:go_to(math.max(1, self.book.page + step))
end

function Reader:onGotoPercent(percent)
  return self:go_to(math.max(1, math.floor(self.book.pages * percent / 100)))
end

function Reader:onGotoNextChapter()
  local _, following = self.toc.chapters_at(self.book.page)
  return following and self:go_to(following.page)
end

function Reader:onGotoPrevChapter()
  local chapter = self.toc.chapters_at(self.book.page - 1)
  return chapter and self:go_to(chapter.page)
end

return Reader
