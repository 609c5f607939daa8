-- The projects' tests: marks on those that fail, and finding the one at the cursor.
local server = require("inforence.server")

local M = {}

---@class inforence.Test
---@field name string
---@field command? string
---@field definition? inforence.Line
---@field outcome? string
---@field outdated boolean
---@field failure? { message: string, place?: inforence.Line }

local namespace = vim.api.nvim_create_namespace("inforence.tests")
-- Their own signs would hide a suspect's rank.
vim.diagnostic.config({ signs = false }, namespace)

---By root.
---@type table<string, { version: string, tests: inforence.Test[] }>
local lists = {}

---@return inforence.Test[]
function M.all()
  local all = {}
  for _, list in pairs(lists) do
    vim.list_extend(all, list.tests)
  end
  return all
end

---The test's own failed check; or else its definition, and the line that it crashed on.
---@param test inforence.Test
---@return inforence.Line[]
local function places(test)
  local place, definition = test.failure.place, test.definition
  if not place or not definition or place.uri == definition.uri then
    return { place or definition }
  end
  return { definition, test.outcome ~= "fail" and place or nil }
end

---@param buffer integer
function M.sign(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  local name, rows = vim.api.nvim_buf_get_name(buffer), vim.api.nvim_buf_line_count(buffer)
  for _, test in ipairs(require("inforence").options.signs and M.all() or {}) do
    local line = test.failure and test.definition
    if line and vim.uri_to_fname(line.uri) == name and line.range.start.line < rows then
      local look = { sign_text = "✗", sign_hl_group = test.outdated and "InforenceSignStale" or "InforenceFailed" }
      vim.api.nvim_buf_set_extmark(buffer, namespace, line.range.start.line, 0, look)
    end
  end
end

local function draw()
  local by_buffer = {}
  for _, test in ipairs(M.all()) do
    for _, line in ipairs(test.failure and places(test) or {}) do
      local buffer, age = vim.uri_to_bufnr(line.uri), test.outdated and " (older run)" or ""
      by_buffer[buffer] = by_buffer[buffer] or {}
      table.insert(by_buffer[buffer], {
        lnum = line.range.start.line,
        col = line.range.start.character,
        end_col = line.range["end"].character,
        severity = vim.diagnostic.severity.ERROR,
        source = "inforence",
        message = ("%s%s: %s"):format(vim.fn.strtrans(test.name), age, test.failure.message),
      })
    end
  end
  vim.diagnostic.reset(namespace)
  for buffer, diagnostics in pairs(by_buffer) do
    vim.diagnostic.set(namespace, buffer, diagnostics)
  end
  vim.iter(vim.api.nvim_list_bufs()):filter(vim.api.nvim_buf_is_loaded):each(M.sign)
end

---Between two lists, the marks move with the text by themselves.
function M.refresh()
  local earlier = lists
  lists = {}
  for _, project in ipairs(server.projects()) do
    local version = project.version and project.client.id .. "/" .. project.version
    local list = earlier[project.root] or { tests = {} }
    lists[project.root], earlier[project.root] = list, nil
    if list.version ~= version then
      list.version = version
      server.request(project.client, "inforence/tests", { uri = project.root }, function(tests)
        if list.version == version then
          list.tests = tests or {}
          draw()
        end
      end)
    end
  end
  if next(earlier) then
    draw()
  end
end

---Finds the last test that starts at or above the cursor, or else the file's first.
---@param found fun(test: inforence.Test?, uri: string)
function M.nearest(found)
  local client, window = server.current(), server.source_window()
  local buffer, row = vim.api.nvim_win_get_buf(window), vim.api.nvim_win_get_cursor(window)[1] - 1
  local uri, name = vim.uri_from_bufnr(buffer), vim.api.nvim_buf_get_name(buffer)
  if not client or name == "" then
    return found(nil, uri)
  end
  -- Only a new list knows of unsaved edits.
  server.request(client, "inforence/tests", { uri = uri }, function(tests)
    local nearest, least
    for _, test in ipairs(tests or {}) do
      if test.definition and vim.uri_to_fname(test.definition.uri) == name then
        local start = test.definition.range.start.line
        local distance = start <= row and row - start or start
        if not least or distance < least then
          nearest, least = test, distance
        end
      end
    end
    found(nearest, uri)
  end)
end

return M
