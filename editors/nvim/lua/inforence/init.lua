-- Shows which lines made the tests fail. The server analyses; this plugin draws its overview.
local M = {}

---@class inforence.Options
---@field cmd? string[] The server's command line.
---@field heat? boolean Shade suspect lines.
---@field signs? boolean Put their rank in the sign column.
---@field save? boolean Write the project's changed buffers before a run.
---@field settings? table<string, any> For the server; see `:help inforence-settings`.

---@type inforence.Options
local defaults = { cmd = { "inforence", "lsp" }, heat = true, signs = true, save = true, settings = {} }

-- Neovim takes headers for C++.
local filetypes = { "c", "cpp" }

---Nil until `setup()` has run.
---@type inforence.Options?
M.options = nil

---@param options? inforence.Options
function M.setup(options)
  if vim.fn.has("nvim-0.10") == 0 then
    return vim.notify("Inforence needs Neovim 0.10 or later", vim.log.levels.ERROR)
  end
  M.options = vim.tbl_extend("force", vim.deepcopy(defaults), options or {})
  local server, marks = require("inforence.server"), require("inforence.marks")
  local lists, highlights = require("inforence.lists"), require("inforence.highlights")
  local tests = require("inforence.tests")

  local group = vim.api.nvim_create_augroup("inforence", {})
  ---@param event string
  ---@param pattern string|string[]
  ---@param callback fun(event: { buf: integer, data: any })
  local function on(event, pattern, callback)
    vim.api.nvim_create_autocmd(event, { group = group, pattern = pattern, callback = callback })
  end
  on("FileType", filetypes, function(event)
    server.attach(event.buf, M.options)
  end)
  on("User", "InforenceChanged", function()
    marks.draw(M.options)
    lists.refresh()
    tests.refresh()
  end)
  on("BufReadPost", server.CONFIG, function(event)
    server.attach(event.buf, M.options)
  end)
  on("BufReadPost", "*", function(event)
    tests.sign(event.buf)
  end)
  on("LspAttach", "*", function()
    marks.draw(M.options)
  end)
  on("LspProgress", "*", function(event)
    server.show_progress(event.data.client_id, event.data.params.value)
  end)
  on("ColorScheme", "*", highlights.define)
  on("OptionSet", "background", highlights.define)

  highlights.define()
  require("inforence.commands").define()
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    if vim.list_contains(filetypes, vim.bo[buffer].filetype) then
      server.attach(buffer, M.options)
    end
  end
end

---For a status line: "Testing", the tally of the last run, or nothing.
---@return string
function M.status()
  local parts = {}
  for _, project in ipairs(require("inforence.server").projects()) do
    local testing = project.partial and "Testing (partial ranking)" or "Testing"
    table.insert(parts, project.running and testing or project.summary)
  end
  return table.concat(parts, "; ")
end

return M
