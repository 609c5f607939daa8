-- Suspects, failures, slices and build errors in the quickfix list, and the chain in the location
-- list.
local messages = require("inforence.messages")
local server = require("inforence.server")

local M = {}

local MOST_ROWS = 10
local WIDEST_SOURCE = 36

---The quickfix list that is kept current.
---@type { id: integer, items: table[] }?
local suspect_list

---The ID of the quickfix list that holds the last run's error.
---@type integer?
local error_list
local had_errors = false

---@type { key: string, window: integer, id: integer, chain?: inforence.Chain }?
local chain_list

---@param line inforence.Line
---@param text string
---@return table
local function entry(line, text)
  return { filename = vim.uri_to_fname(line.uri), lnum = line.range.start.line + 1, text = text }
end

---Rank, source and message, in columns.
---@param lines inforence.Line[]
---@return table[]
local function explained(lines)
  return vim.tbl_map(function(line)
    local source = line.source
    if vim.fn.strchars(source) > WIDEST_SOURCE then
      source = vim.fn.strcharpart(source, 0, WIDEST_SOURCE - 1) .. "…"
    end
    local rank = line.stale and "stale" or line.rank or ""
    return entry(line, vim.fn.printf("%-5s %-*S  %s", rank, WIDEST_SOURCE, source, line.message))
  end, lines)
end

---Pads the file names, which Neovim's own format leaves ragged.
---@param info { quickfix: integer, winid: integer, id: integer, start_idx: integer, end_idx: integer }
---@return string[]
local function aligned(info)
  local what = { id = info.id, items = 0 }
  local items = (info.quickfix == 1 and vim.fn.getqflist(what) or vim.fn.getloclist(info.winid, what)).items
  local places, width = {}, 0
  for index, item in ipairs(items) do
    places[index] = ("%s|%d|"):format(vim.fn.fnamemodify(vim.fn.bufname(item.bufnr), ":~:."), item.lnum)
    width = math.max(width, vim.fn.strdisplaywidth(places[index]))
  end
  local rows = {}
  for index = info.start_idx, info.end_idx do
    table.insert(rows, vim.fn.printf("%-*S %s", width, places[index], items[index].text))
  end
  return rows
end

---@param what table As for `setqflist()`.
local function open_quickfix(what)
  vim.fn.setqflist({}, " ", what)
  vim.cmd("botright copen " .. math.min(#what.items, MOST_ROWS))
  vim.opt_local.wrap = false
end

---@return table[]
local function suspect_entries()
  local items = {}
  for _, project in ipairs(server.projects()) do
    for _, item in ipairs(explained(project.suspects)) do
      item.text = item.text .. (project.partial and " (partial ranking)" or "")
      table.insert(items, item)
    end
  end
  return items
end

function M.suspects()
  local items = suspect_entries()
  if #items == 0 then
    return messages.say("no suspects; `:Inforence run` runs the tests")
  end
  open_quickfix({ title = "Inforence suspects", items = items, quickfixtextfunc = aligned })
  suspect_list = { id = vim.fn.getqflist({ id = 0 }).id, items = items }
end

---@param test string
---@param slice { kind?: string, lines: inforence.Line[] }
function M.slice(test, slice)
  if #slice.lines == 0 then
    return messages.say("no line is known for " .. test)
  end
  local items = vim.tbl_map(function(line)
    return entry(line, (line.stale and "stale: " or "") .. line.source)
  end, slice.lines)
  local kind = type(slice.kind) == "string" and slice.kind .. " slice" or "coverage"
  open_quickfix({ title = ("%s: %s"):format(test, kind), items = items, quickfixtextfunc = aligned })
end

---@param failure inforence.Failure
---@return string
function M.describe(failure)
  return ("%s%s: %s"):format(failure.label, failure.outdated and " (older run)" or "", failure.message)
end

function M.failures()
  local items = {}
  for _, project in ipairs(server.projects()) do
    for _, failure in ipairs(project.failures) do
      local text = M.describe(failure)
      table.insert(items, failure.place and entry(failure.place, text) or { text = text })
    end
  end
  if #items == 0 then
    return messages.say("no test has failed")
  end
  open_quickfix({ title = "Inforence failures", items = items })
end

---The errors that have a place, and then the log around the first.
---@return table[]
local function error_entries()
  local items, log = {}, {}
  for _, project in ipairs(server.projects()) do
    for _, found in ipairs(project.buildErrors) do
      local own = { col = found.range.start.character + 1, type = "E" }
      table.insert(items, vim.tbl_extend("error", entry(found, found.message), own))
    end
    for text in (project.runError or ""):gmatch("[^\n]+") do
      table.insert(log, { text = text })
    end
  end
  return vim.list_extend(items, log)
end

function M.errors()
  local items = error_entries()
  if #items == 0 then
    return messages.say("the last run had no error")
  end
  open_quickfix({ title = "Inforence errors", items = items })
  error_list = vim.fn.getqflist({ id = 0 }).id
end

---The list opens when a build fails, and goes when the next run begins.
local function refresh_errors()
  local has_errors = vim.iter(server.projects()):any(function(project)
    return #project.buildErrors > 0
  end)
  if has_errors and not had_errors then
    local window = vim.api.nvim_get_current_win()
    M.errors()
    vim.api.nvim_set_current_win(window)
  elseif error_list and #error_entries() == 0 then
    vim.fn.setqflist({}, "r", { id = error_list, items = {} })
    if vim.fn.getqflist({ id = 0 }).id == error_list then
      vim.cmd.cclose()
    end
    error_list = nil
  end
  had_errors = has_errors
end

local function refresh_suspects()
  local items = suspect_list and suspect_entries()
  if suspect_list and not vim.deep_equal(items, suspect_list.items) then
    local index = vim.fn.getqflist({ id = suspect_list.id, idx = 0 }).idx
    suspect_list.items = items
    vim.fn.setqflist({}, "r", { id = suspect_list.id, items = items, idx = math.max(1, index) })
  end
end

---@param chain inforence.Chain
---@return string
local function title_of(chain)
  local rest = not chain.whole and chain.more > 0 and (" (%d more with :Inforence! chain)"):format(chain.more)
  local origin = chain.test and "what happened in " .. vim.fn.strtrans(chain.test) or "a possible path"
  local title = ("Cause-effect chain, step %d of %d%s"):format(chain.current + 1, #chain.steps, rest or "")
  return table.concat(vim.list_extend({ title, origin }, chain.notes), "; ")
end

---@param window integer
---@param command string
local function in_window(window, command)
  vim.api.nvim_win_call(window, function()
    vim.cmd(command)
  end)
end

local function refresh_chain()
  local chain, client = server.chain()
  local key = chain and ("%d/%d"):format(client, chain.serial)
  local is_new = chain and key ~= (chain_list and chain_list.key)
  if is_new then
    local window = server.source_window()
    vim.fn.setloclist(window, {}, " ", { items = {}, quickfixtextfunc = aligned })
    chain_list = { key = key, window = window, id = vim.fn.getloclist(window, { id = 0 }).id }
  end
  local list = chain_list
  if not list or not vim.api.nvim_win_is_valid(list.window) or vim.deep_equal(chain, list.chain) then
    return
  end
  list.chain = chain
  if not chain then
    vim.fn.setloclist(list.window, {}, "r", { id = list.id, items = {} })
    if vim.fn.getloclist(list.window, { id = 0 }).id == list.id then
      in_window(list.window, "lclose")
    end
    return
  end
  local what = { id = list.id, title = title_of(chain), items = explained(chain.steps), idx = chain.current + 1 }
  vim.fn.setloclist(list.window, {}, "r", what)
  if is_new then
    in_window(list.window, "lopen " .. math.min(#chain.steps, MOST_ROWS) .. " | setlocal nowrap")
  end
end

function M.refresh()
  refresh_suspects()
  refresh_errors()
  refresh_chain()
end

return M
