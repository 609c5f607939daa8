-- Gets a project ready to run: writes its configuration, and saves its buffers.
local messages = require("inforence.messages")
local server = require("inforence.server")

local M = {}

---@return string
local function root()
  return server.root(vim.api.nvim_win_get_buf(server.source_window()))
end

function M.init()
  local folder, program = root(), require("inforence").options.cmd[1]
  local config = vim.fs.joinpath(folder, server.CONFIG)
  local function open(message)
    vim.api.nvim_set_current_win(server.source_window())
    vim.cmd((vim.bo.modified and "split " or "edit ") .. vim.fn.fnameescape(config))
    messages.say(message)
  end
  if vim.fn.filereadable(config) == 1 then
    return open(server.CONFIG .. " exists already; `:Inforence run` runs its tests")
  elseif vim.fn.executable(program) == 0 then
    return messages.say("cannot run " .. program .. "; see :checkhealth inforence", vim.log.levels.ERROR)
  end
  local function finish(result)
    if result.code == 0 then
      open((vim.trim(result.stdout):gsub("`inforence run`", "`:Inforence run`")))
    else
      messages.say(vim.trim(result.stderr), vim.log.levels.ERROR)
    end
  end
  vim.system({ program, "-C", folder, "init" }, { text = true }, vim.schedule_wrap(finish))
end

---@param folder string
local function save(folder)
  for _, buffer in ipairs(vim.fn.getbufinfo({ bufmodified = 1 })) do
    if vim.bo[buffer.bufnr].buftype == "" and vim.startswith(buffer.name, folder .. "/") then
      -- If it cannot be written, the server warns that the tests run without it.
      vim.api.nvim_buf_call(buffer.bufnr, function()
        vim.cmd("silent! update")
      end)
    end
  end
end

---Starts a command that builds the project.
---@param name string
---@param argument? table
function M.run(name, argument)
  local folder = argument and vim.uri_to_fname(argument.uri) or root()
  local function is_configured(path)
    return vim.fn.filereadable(vim.fs.joinpath(path, server.CONFIG)) == 1
  end
  if not is_configured(folder) then
    -- From a buffer of no project, such as a help page, the one that is open is meant.
    local client = server.current()
    folder = client and is_configured(client.root_dir) and client.root_dir or folder
  end
  if not is_configured(folder) then
    local message = "%s has no %s; `:Inforence init` writes one"
    return messages.say(message:format(vim.fn.fnamemodify(folder, ":~"), server.CONFIG), vim.log.levels.ERROR)
  end
  if require("inforence").options.save or vim.o.autowrite or vim.o.autowriteall then
    save(folder)
  end
  server.execute(name, argument or { uri = vim.uri_from_fname(folder) })
end

return M
