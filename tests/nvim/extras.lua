local t = dofile(vim.fs.dirname(arg[0]) .. "/helpers.lua")

local function health()
  vim.cmd("checkhealth inforence")
  local report = table.concat(vim.fn.getline(1, "$"), "\n")
  vim.cmd.bwipeout()
  return report
end

require("inforence").setup({ cmd = { "no-such-program" } })
vim.cmd.edit("calc.c")
t.wait_for_message("cannot run no-such-program")
assert(health():find("Cannot run no%-such%-program"))

require("inforence").setup()
local s9 = vim.fn.search("S9")
t.wait_for_heat(s9, "InforenceHeat3")
assert(health():find("12 tests: 6 failed, 6 passed"))

t.equal(vim.fn.getcompletion("Inforence s", "cmdline"), { "set", "slice", "suspects" })
t.equal(vim.fn.getcompletion("Inforence set runOnSave f", "cmdline"), { "failed" })
t.equal(vim.fn.getcompletion("Inforence slice max of 4 a", "cmdline"), { "and 1" })
vim.cmd("Inforence nonsense")
t.wait_for_message('no action named "nonsense"')
vim.cmd("Inforence set")
t.wait_for_message("NAME is one of confirmBudget")

vim.cmd("Inforence slice max of 4 and 1")
t.wait_for("the slice", function()
  return vim.fn.getqflist({ title = 0 }).title:find("^max of 4 and 1: %a+ slice")
end)
assert(vim.iter(vim.fn.getqflist()):any(function(item)
  return item.lnum == s9
end))
vim.cmd.cclose()

vim.cmd.split("inforence.toml")
local config, table_line = vim.api.nvim_get_current_buf(), vim.fn.search("max of 7 and 6") - 1
t.wait_for_paint(config, table_line .. ":✗")
local progress = ""
vim.api.nvim_create_autocmd("LspProgress", {
  callback = function(event)
    progress = progress .. (event.data.params.value.message or "") .. "\n"
  end,
})
vim.cmd("Inforence test")
t.wait_for("a run of the one test", function()
  return progress:find("Running 1 test: 1 done, 1 failed.*12 tests")
end)
vim.cmd.close()

vim.cmd("Inforence set suspects 1")
t.wait_for("one mark", function()
  return vim.deep_equal(vim.tbl_keys(t.marks()), { s9 })
end)

-- With inlay hints off, the mark carries the hint.
vim.lsp.inlay_hint.enable(false, { bufnr = 0 })
vim.cmd("Inforence set method ochiai")
t.wait_for("the mark's own hint", function()
  local mark = t.marks()[vim.fn.search("S6", "n")]
  return mark and mark.virt_text and mark.virt_text[1][1]:find("^#1 · 0%.")
end)

local function heat(level)
  return vim.api.nvim_get_hl(0, { name = "InforenceHeat" .. level, link = false }).bg
end
vim.cmd.colorscheme("habamax")
local dark = heat(3)
vim.cmd.colorscheme("morning")
assert(dark < 0x800000 and heat(3) > 0x800000, "the heat does not follow the colour scheme")
vim.api.nvim_set_hl(0, "InforenceHeat3", { bg = 0x123456 })
vim.api.nvim_exec_autocmds("ColorScheme", {})
t.equal(heat(3), 0x123456)

local help = vim.fn.tempname()
vim.fn.mkdir(help .. "/doc", "p")
vim.fn.writefile(vim.fn.readfile(vim.env.PLUGIN .. "/doc/inforence.txt"), help .. "/doc/inforence.txt")
vim.opt.runtimepath:prepend(help)
vim.cmd.helptags(help .. "/doc")
vim.cmd.help(":Inforence")
t.equal(vim.fn.expand("%:t"), "inforence.txt")
vim.cmd.helpclose()

vim.lsp.stop_client(vim.lsp.get_clients())
t.wait_for("the marks go with the server", function()
  return next(t.marks()) == nil
end)
print("all steps passed")
