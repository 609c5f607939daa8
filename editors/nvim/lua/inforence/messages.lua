-- Messages and progress. They share the command line, where each new one wipes out the last.
local M = {}

---The warnings and errors since a run began. Nil between runs.
---@type { text: string, level: integer }[]?
local standing

---@param text string
---@param level? integer
function M.say(text, level)
  if standing and level and level >= vim.log.levels.WARN then
    table.insert(standing, { text = text, level = level })
  end
  vim.notify("Inforence: " .. text, level)
end

---@param params lsp.ShowMessageParams
function M.relay(params)
  M.say(params.message, ({ vim.log.levels.ERROR, vim.log.levels.WARN })[params.type])
end

---@type table<string, string>
local commands = { Apply = "`:Inforence apply` makes the change." }

---A prompt would swallow what the user is typing, so a button becomes the name of its command.
---@param params lsp.ShowMessageRequestParams
function M.relay_offer(params)
  local command = commands[vim.tbl_get(params, "actions", 1, "title")]
  M.relay({ type = params.type, message = command and params.message .. "\n" .. command or params.message })
end

---Progress never goes over a warning, and the last word repeats them all.
---@param progress { kind: string, message?: string }
function M.progress(progress)
  local warnings = standing or {}
  standing = progress.kind ~= "end" and warnings or nil
  if not progress.message then
    return
  elseif #warnings == 0 then
    -- A line that wraps would stop the editor at a prompt.
    local text = vim.fn.strcharpart("Inforence: " .. progress.message, 0, vim.v.echospace)
    vim.api.nvim_echo({ { text } }, progress.kind == "end", {})
  elseif progress.kind == "end" then
    local chunks = { { "Inforence: " .. progress.message .. "." } }
    for _, warning in ipairs(warnings) do
      local is_error = warning.level == vim.log.levels.ERROR
      -- An error is the reason that the run ended, and says so itself.
      chunks = is_error and { { "Inforence:", "ErrorMsg" } } or chunks
      table.insert(chunks, { " " .. warning.text, is_error and "ErrorMsg" or "WarningMsg" })
    end
    vim.cmd.redraw()
    vim.api.nvim_echo(chunks, true, {})
  end
end

return M
