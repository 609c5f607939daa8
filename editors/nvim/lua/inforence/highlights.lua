-- Heat is the colour scheme's own diagnostic colours, mixed into its background.
local M = {}

---Each level's source of colour, and how much of it goes into the line's background.
---@type table<string, [string, number]>
local levels = {
  ["3"] = { "DiagnosticError", 0.28 },
  ["2"] = { "DiagnosticWarn", 0.18 },
  ["1"] = { "DiagnosticWarn", 0.08 },
  Stale = { "Comment", 0.12 },
}

---@param color integer
---@param background integer
---@param share number
---@return integer
local function mix(color, background, share)
  local mixed = 0
  for _, unit in ipairs({ 0x10000, 0x100, 1 }) do
    local own, other = math.floor(color / unit) % 256, math.floor(background / unit) % 256
    mixed = mixed + math.floor(own * share + other * (1 - share) + 0.5) * unit
  end
  return mixed
end

function M.define()
  local normal = vim.api.nvim_get_hl(0, { name = "Normal", link = false })
  local background = normal.bg or (vim.o.background == "dark" and 0x000000 or 0xffffff)
  for level, source in pairs(levels) do
    local color = vim.api.nvim_get_hl(0, { name = source[1], link = false }).fg or 0xff0000
    -- The public groups are default links, so that a user's own definition outlives a new mix.
    vim.api.nvim_set_hl(0, "InforenceMix" .. level, { bg = mix(color, background, source[2]) })
    vim.api.nvim_set_hl(0, "InforenceHeat" .. level, { link = "InforenceMix" .. level, default = true })
    vim.api.nvim_set_hl(0, "InforenceSign" .. level, { link = source[1], default = true })
  end
  vim.api.nvim_set_hl(0, "InforenceFailed", { link = "DiagnosticError", default = true })
  vim.api.nvim_set_hl(0, "InforenceHint", { link = "Comment", default = true })
end

return M
