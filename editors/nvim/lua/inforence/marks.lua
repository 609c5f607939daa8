-- Line heat, signs and hints in the buffers that are loaded.
local server = require("inforence.server")

local M = {}

local namespace = vim.api.nvim_create_namespace("inforence")

---Whether the server's inlay hints are showing. They go on for a whole buffer, so that is left to
---the user where it would bring up clangd's too.
---@param buffer integer
---@return boolean
local function use_inlay_hints(buffer)
  local providers = vim.lsp.get_clients({ bufnr = buffer, method = "textDocument/inlayHint" })
  local is_alone = #providers == 1 and providers[1].name == "inforence"
  local own, filter = vim.b[buffer], { bufnr = buffer }
  if is_alone and own.inforence_enabled_hints == nil then
    own.inforence_enabled_hints = not vim.lsp.inlay_hint.is_enabled(filter)
    vim.lsp.inlay_hint.enable(true, filter)
  elseif #providers > 1 and own.inforence_enabled_hints then
    -- The other server was slower to start.
    own.inforence_enabled_hints = false
    vim.lsp.inlay_hint.enable(false, filter)
  end
  return vim.lsp.inlay_hint.is_enabled(filter)
end

---@param buffer integer
---@param suspect inforence.Line
---@param options inforence.Options
local function mark(buffer, suspect, options)
  local level = suspect.stale and "Stale" or suspect.heat
  local rank, row = suspect.rank:match("%d+"), suspect.range.start.line
  local text = vim.api.nvim_buf_get_lines(buffer, row, row + 1, false)[1]
  -- The buffer may be an edit ahead of the overview; the next one follows at once.
  if not text then
    return
  end
  -- Below diagnostics, so that a compiler's error keeps the sign column.
  local look = { priority = 8 }
  if options.heat then
    -- It ends with the text, because most schemes' inlay hints are too faint to read on it.
    look.hl_group, look.end_col, look.end_right_gravity = "InforenceHeat" .. level, #text, true
  end
  if options.signs then
    look.sign_text = suspect.stale and "~" or #rank <= 2 and rank or "+"
    look.sign_hl_group = "InforenceSign" .. level
  end
  if options.settings.hints ~= false and not use_inlay_hints(buffer) then
    local score = suspect.stale and "stale" or ("%.2f"):format(suspect.score)
    look.virt_text = { { suspect.rank .. " · " .. score, "InforenceHint" } }
  end
  vim.api.nvim_buf_set_extmark(buffer, namespace, row, 0, look)
end

---For each line of the open story, its step that is nearest to the current one.
---@return inforence.Line[]
local function valued_steps()
  local chain, nearest = server.chain(), {}
  for index, step in ipairs(chain and chain.steps or {}) do
    local distance, known = math.abs(index - 1 - chain.current), nearest[step.label]
    if step.values and not step.stale and not (known and known.distance <= distance) then
      nearest[step.label] = { step = step, distance = distance }
    end
  end
  return vim.tbl_map(function(found)
    return found.step
  end, vim.tbl_values(nearest))
end

---@param buffer integer
---@param step inforence.Line
local function show_values(buffer, step)
  local row = step.range.start.line
  if not use_inlay_hints(buffer) and row < vim.api.nvim_buf_line_count(buffer) then
    vim.api.nvim_buf_set_extmark(buffer, namespace, row, 0, { virt_text = { { step.values, "InforenceHint" } } })
  end
end

---@param options inforence.Options
function M.draw(options)
  local buffers = {}
  for _, buffer in ipairs(vim.tbl_filter(vim.api.nvim_buf_is_loaded, vim.api.nvim_list_bufs())) do
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
    buffers[vim.api.nvim_buf_get_name(buffer)] = buffer
  end
  for _, project in ipairs(server.projects()) do
    for _, suspect in ipairs(project.suspects) do
      local buffer = buffers[vim.uri_to_fname(suspect.uri)]
      if buffer then
        mark(buffer, suspect, options)
      end
    end
  end
  for _, step in ipairs(valued_steps()) do
    local buffer = buffers[vim.uri_to_fname(step.uri)]
    if buffer then
      show_values(buffer, step)
    end
  end
end

return M
