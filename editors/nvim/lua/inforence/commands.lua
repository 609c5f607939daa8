-- `:Inforence` and the `<Plug>` mappings.
local lists = require("inforence.lists")
local messages = require("inforence.messages")
local project = require("inforence.project")
local server = require("inforence.server")
local tests = require("inforence.tests")

local M = {}

---@type table<string, string[]>
local choices = {
  method = {
    "default",
    "inforence",
    "ochiai",
    "o",
    "gp19",
    "tarantula",
    "op",
    "dstar",
    "crosstab",
    "h3b",
    "h3c",
    "gp02",
    "gp03",
    "relief",
    "entropy",
    "baah2010",
    "baah2011",
  },
  suspects = {},
  severity = { "auto", "error", "warning", "information", "hint", "off" },
  hints = { "true", "false" },
  lenses = { "true", "false" },
  runOnSave = { "off", "failed", "affected", "all" },
  confirmBudget = {},
}

---@param name string
---@return fun()
local function executing(name)
  return function()
    server.execute(name)
  end
end

---@param name string
---@return fun()
local function running(name)
  return function()
    project.run(name)
  end
end

---@class inforence.Choice: inforence.Failure
---@field project inforence.Project

---@return inforence.Choice[]
local function failures()
  local all = {}
  for _, own in ipairs(server.projects()) do
    for _, failure in ipairs(own.failures) do
      table.insert(all, vim.tbl_extend("error", failure, { project = own }))
    end
  end
  return all
end

---@param name string A test of any outcome. Without one, the user picks a failing test.
---@param prompt string
---@param chosen fun(test: inforence.Choice)
local function choose(name, prompt, chosen)
  local failing = failures()
  local function finish(test)
    return test and test.project and chosen(test)
  end
  if name ~= "" then
    local named = vim.iter(failing):find(function(test)
      return test.label == name
    end)
    finish(named or { name = name, label = name, project = server.projects()[1] })
  elseif #failing == 0 then
    messages.say("no test has failed")
  elseif #failing == 1 then
    finish(failing[1])
  else
    vim.ui.select(failing, { prompt = prompt, format_item = lists.describe }, finish)
  end
end

---@param name string
local function slice(name)
  choose(name, "Show the slice of", function(test)
    local params = { uri = test.project.root, test = test.name }
    server.request(test.project.client, "inforence/slice", params, function(found)
      lists.slice(test.label, found or { lines = {} })
    end)
  end)
end

---@param name string Without one, the failing test at the cursor, or else the user's pick.
local function why(name)
  tests.nearest(function(nearest)
    local own = name == "" and nearest and nearest.failure and nearest.name
    choose(own or name, "Tell what happened in", function(test)
      server.execute("showChain", { uri = test.project.root, test = test.name })
    end)
  end)
end

---@param name string Without one, the test at the cursor.
local function run_test(name)
  tests.nearest(function(nearest)
    if name == "" and not nearest then
      return messages.say("no test is known in this file; a case becomes known with `:Inforence run`")
    end
    local root = server.root(vim.api.nvim_win_get_buf(server.source_window()))
    project.run("runTests", { uri = vim.uri_from_fname(root), tests = { name ~= "" and name or nearest.name } })
  end)
end

---@param argument string
local function set(argument)
  local key, text = argument:match("^(%S+)%s+(%S+)$")
  if not choices[key] then
    local keys = table.concat(vim.fn.sort(vim.tbl_keys(choices)), ", ")
    return messages.say("use `set NAME VALUE`, where NAME is one of " .. keys, vim.log.levels.ERROR)
  end
  local settings = require("inforence").options.settings
  local is_json, value = pcall(vim.json.decode, text)
  settings[key] = text
  if is_json then
    settings[key] = value
  end
  for _, client in ipairs(server.clients()) do
    server.send(client, "notify", "workspace/didChangeConfiguration", { settings = { inforence = settings } })
  end
end

---@type table<string, fun(argument: string, bang: boolean)>
local actions = {
  init = project.init,
  run = running("runTests"),
  failed = running("runFailedTests"),
  affected = running("runAffectedTests"),
  test = run_test,
  confirm = running("confirm"),
  apply = executing("applyFix"),
  why = why,
  debug = require("inforence.debug").start,
  cancel = executing("cancelRun"),
  next = executing("nextInChain"),
  previous = executing("previousInChain"),
  close = executing("closeChain"),
  chain = function(test, bang)
    server.execute(bang and "showWholeChain" or "showChain", test ~= "" and { test = test } or nil)
  end,
  suspects = lists.suspects,
  failures = lists.failures,
  errors = lists.errors,
  slice = slice,
  set = set,
}

---@param lead string The word being completed.
---@param line string
---@param column integer
---@return string[]
local function complete(lead, line, column)
  local name, typed = line:sub(1, column):match("Inf%w*!?%s+(%S+)%s+(.*)")
  local candidates = name and {} or vim.tbl_keys(actions)
  if name == "slice" or name == "chain" or name == "why" then
    candidates = vim.tbl_map(function(test)
      return test.label
    end, failures())
  elseif name == "test" then
    candidates = vim.tbl_map(function(test)
      return test.name
    end, tests.all())
  elseif name == "set" then
    local key = typed:match("^(%S+)%s")
    candidates, typed = key and (choices[key] or {}) or vim.tbl_keys(choices), lead
  end
  typed = typed or lead
  local matches = {}
  for _, candidate in ipairs(candidates) do
    -- A test's name may hold spaces, and Neovim replaces only the last word.
    if vim.startswith(candidate, typed) then
      table.insert(matches, candidate:sub(#typed - #lead + 1))
    end
  end
  table.sort(matches)
  return matches
end

function M.define()
  vim.api.nvim_create_user_command("Inforence", function(command)
    local name, argument = command.args:match("^(%S*)%s*(.-)%s*$")
    local action = actions[name == "" and "suspects" or name]
    if action then
      action(argument, command.bang)
    else
      messages.say(("no action named %q; see :help :Inforence"):format(name), vim.log.levels.ERROR)
    end
  end, { nargs = "*", bang = true, complete = complete, desc = "Find the lines that make tests fail" })
  for name in pairs(actions) do
    if name ~= "set" then
      vim.keymap.set("n", ("<Plug>(inforence-%s)"):format(name), ("<Cmd>Inforence %s<CR>"):format(name))
    end
  end
end

return M
