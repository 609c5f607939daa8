-- Starts the user's debugger at a step of the open story.
local messages = require("inforence.messages")
local server = require("inforence.server")

local M = {}

---@class inforence.Attach
---@field gdb string[]
---@field configurations { type: string }[]

---Each name that nvim-dap's users give an adapter, with the kind of configuration that it takes.
---@type [string, string][]
local adapters = { { "codelldb", "lldb" }, { "lldb-dap", "lldb-dap" }, { "lldb", "lldb-dap" }, { "cppdbg", "cppdbg" } }

---@return fun(attach: inforence.Attach)?
local function dap_starter()
  local is_installed, dap = pcall(require, "dap")
  for _, adapter in ipairs(is_installed and adapters or {}) do
    if dap.adapters[adapter[1]] then
      return function(attach)
        local configuration = vim.iter(attach.configurations):find(function(own)
          return own.type == adapter[2]
        end)
        dap.run(vim.tbl_extend("force", configuration, { type = adapter[1] }), { new = true })
      end
    end
  end
end

---@return fun(attach: inforence.Attach)?
local function termdebug_starter()
  local gdb = vim.tbl_get(vim.g, "termdebug_config", "command") or vim.g.termdebugger or "gdb"
  if vim.fn.executable(type(gdb) == "table" and gdb[1] or gdb) == 1 then
    return function(attach)
      vim.api.nvim_set_current_win(server.source_window())
      vim.cmd.packadd("termdebug")
      vim.cmd.Termdebug()
      -- One by one, gdb would be sent the next while it is still attaching.
      local script = vim.fn.tempname()
      vim.fn.writefile(attach.gdb, script)
      vim.fn.TermDebugSendCommand("source " .. script)
    end
  end
end

---@param number string The step's, from 1. Without one, the step at the cursor.
function M.start(number)
  local start = dap_starter() or termdebug_starter()
  if not start then
    local advice = "install gdb, or nvim-dap with an adapter named codelldb, lldb or cppdbg"
    return messages.say("there is no debugger; " .. advice, vim.log.levels.ERROR)
  elseif number ~= "" and not number:find("^[1-9]%d*$") then
    return messages.say("give the number of a step, from 1, or none", vim.log.levels.ERROR)
  end
  server.execute("debugStep", number ~= "" and { step = tonumber(number) - 1 } or nil, function(attach)
    -- Without an answer, the server has said why.
    if not attach then
      return
    end
    local has_started, failure = pcall(start, attach)
    if not has_started then
      server.execute("cancelRun")
      messages.say("cannot start the debugger: " .. failure, vim.log.levels.ERROR)
    end
  end)
end

return M
