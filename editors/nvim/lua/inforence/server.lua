-- The language clients, one for each project, and the last overview from each.
local hints = require("inforence.hints")
local messages = require("inforence.messages")

local M = {}

M.CONFIG = "inforence.toml"

local STARTING_MILLISECONDS = 10000

---@class inforence.Line
---@field uri string
---@field range lsp.Range
---@field label string
---@field source string
---@field stale boolean
---@field rank? string
---@field score? number
---@field heat? integer
---@field message? string
---@field values? string

---@class inforence.Failure
---@field name string
---@field label string
---@field message string
---@field place? inforence.Line
---@field outdated boolean

---@class inforence.Project
---@field root string
---@field configured boolean
---@field running boolean
---@field partial boolean
---@field version? integer
---@field runError? string
---@field buildErrors inforence.Line[]
---@field notes string[]
---@field summary? string
---@field problems string[]
---@field suspects inforence.Line[]
---@field failures inforence.Failure[]
---@field client vim.lsp.Client

---@class inforence.Chain
---@field steps inforence.Line[]
---@field current integer From 0.
---@field more integer
---@field test? string The test that it happened in.
---@field notes string[]
---@field whole boolean
---@field serial integer

---By client ID.
---@type table<integer, { projects: inforence.Project[], chain?: inforence.Chain }>
local overviews = {}

---The client whose chain was asked for last.
---@type integer?
local leading

---@param id integer
---@param overview? { projects: inforence.Project[], chain?: inforence.Chain }
local function store(id, overview)
  local serial = overview and vim.tbl_get(overview, "chain", "serial")
  if serial and serial ~= vim.tbl_get(overviews, id, "chain", "serial") then
    leading = id
  end
  overviews[id] = overview
  vim.api.nvim_exec_autocmds("User", { pattern = "InforenceChanged", modeline = false })
end

---Newer versions of Neovim decode JSON's null as a value that counts as true.
---@generic T
---@param value T
---@return T
local function without_nulls(value)
  if type(value) == "table" then
    return vim.tbl_map(without_nulls, value)
  elseif value ~= vim.NIL then
    return value
  end
end

---@type table<string, lsp.Handler>
local handlers = vim.tbl_extend("error", hints.handlers, {
  ["inforence/overviewChanged"] = function(_, overview, context)
    store(context.client_id, without_nulls(overview))
  end,
  ["window/showMessage"] = function(_, params)
    messages.relay(params)
  end,
  ["window/showMessageRequest"] = function(_, params)
    messages.relay_offer(params)
    return vim.NIL
  end,
  -- Neovim's own handler would change windows, or put the source in the location list's.
  ["window/showDocument"] = function(_, params, context)
    local client = vim.lsp.get_client_by_id(context.client_id)
    vim.api.nvim_set_current_win(M.source_window())
    local place = { uri = params.uri, range = params.selection }
    return { success = client ~= nil and vim.lsp.util.show_document(place, client.offset_encoding) }
  end,
})

---The current window, or if that is a list, the one that it belongs to.
---@return integer
function M.source_window()
  if vim.bo.buftype ~= "quickfix" then
    return vim.api.nvim_get_current_win()
  end
  local owner = vim.fn.getloclist(0, { filewinid = 0 }).filewinid or 0
  local window = owner ~= 0 and owner or vim.fn.win_getid(vim.fn.winnr("#"))
  return window ~= 0 and window or vim.api.nvim_get_current_win()
end

---The folder of the project that a buffer is in.
---@param buffer integer
---@return string
function M.root(buffer)
  local is_file = vim.bo[buffer].buftype == "" and vim.api.nvim_buf_get_name(buffer) ~= ""
  local start = is_file and buffer or vim.fn.getcwd()
  local root = vim.fs.root(start, function(name)
    return name == M.CONFIG or name == ".inforence"
  end)
  return root or vim.fs.root(start, ".git") or vim.fn.getcwd()
end

---@param buffer integer
---@param options inforence.Options
function M.attach(buffer, options)
  if vim.bo[buffer].buftype ~= "" or vim.api.nvim_buf_get_name(buffer) == "" then
    return
  elseif vim.fn.executable(options.cmd[1]) == 0 then
    return vim.notify_once("Inforence: cannot run " .. options.cmd[1] .. "; see :checkhealth inforence")
  end
  local capabilities = vim.lsp.protocol.make_client_capabilities()
  capabilities.experimental = { inforenceOverview = true }
  vim.lsp.start({
    name = "inforence",
    cmd = options.cmd,
    root_dir = M.root(buffer),
    capabilities = capabilities,
    handlers = handlers,
    settings = { inforence = options.settings },
    on_init = function(client)
      -- The plugin's marks say the same, and they leave the compiler's errors easy to tell apart.
      local hidden = { signs = false, underline = false, virtual_text = false, virtual_lines = false }
      vim.diagnostic.config(hidden, vim.lsp.diagnostic.get_namespace(client.id))
    end,
    on_exit = vim.schedule_wrap(function(_, _, id)
      store(id, nil)
    end),
  }, { bufnr = buffer })
end

---@return vim.lsp.Client[]
function M.clients()
  return vim.lsp.get_clients({ name = "inforence" })
end

---The client of the source in view, or else any. Without one, it starts one on the configuration.
---@return vim.lsp.Client?
function M.current()
  local buffer = vim.api.nvim_win_get_buf(M.source_window())
  local function find()
    return vim.lsp.get_clients({ name = "inforence", bufnr = buffer })[1] or M.clients()[1]
  end
  local config, options = vim.fs.joinpath(M.root(buffer), M.CONFIG), require("inforence").options
  if not find() and vim.fn.filereadable(config) == 1 and vim.fn.executable(options.cmd[1]) == 1 then
    local own = vim.fn.bufadd(config)
    vim.fn.bufload(own)
    M.attach(own, options)
    vim.wait(STARTING_MILLISECONDS, find, 10)
  end
  return find()
end

---Asks one client alone, so that clangd never sees the message.
---@param client vim.lsp.Client
---@param method "request"|"notify"
---@param ... any
function M.send(client, method, ...)
  if vim.fn.has("nvim-0.11") == 1 then
    client[method](client, ...)
  else
    client[method](...)
  end
end

---A failure is told to the user, and an answer of null is nil.
---@param client vim.lsp.Client
---@param method string
---@param params table
---@param answered? fun(answer: any)
function M.request(client, method, params, answered)
  M.send(client, "request", method, params, function(failure, answer)
    if failure then
      messages.say(failure.message, vim.log.levels.ERROR)
    elseif answered then
      answered(without_nulls(answer))
    end
  end)
end

---Runs one of the server's commands.
---@param name string
---@param argument? table By default, the cursor.
---@param answered? fun(answer: any)
function M.execute(name, argument, answered)
  local client, window = M.current(), M.source_window()
  if not client then
    return messages.say("no server is running; open a C file, or see :checkhealth inforence", vim.log.levels.WARN)
  end
  local buffer = vim.api.nvim_win_get_buf(window)
  if not argument and vim.lsp.buf_is_attached(buffer, client.id) then
    argument = { uri = vim.uri_from_bufnr(buffer), line = vim.api.nvim_win_get_cursor(window)[1] - 1 }
  end
  for _, project in ipairs(M.projects()) do
    client = argument and argument.uri == project.root and project.client or client
  end
  M.request(client, "workspace/executeCommand", { command = "inforence." .. name, arguments = { argument } }, answered)
end

---@return inforence.Project[]
function M.projects()
  local projects = {}
  for _, client in ipairs(M.clients()) do
    for _, project in ipairs(vim.tbl_get(overviews, client.id, "projects") or {}) do
      -- The program on PATH may be older than the plugin, and lack the lists.
      table.insert(projects, vim.tbl_extend("keep", project, { client = client, buildErrors = {}, notes = {} }))
    end
  end
  return projects
end

---@return inforence.Chain?
---@return integer? client
function M.chain()
  return leading and vim.tbl_get(overviews, leading, "chain"), leading
end

---@param id integer
---@param progress { kind: string, message?: string }
function M.show_progress(id, progress)
  local client = vim.lsp.get_client_by_id(id)
  if client and client.name == "inforence" then
    messages.progress(progress)
  end
end

return M
