-- Neovim's own LSP features, with results that come from a terminal.
local t = dofile(vim.fs.dirname(arg[0]) .. "/helpers.lua")
require("inforence").setup()

local function run_tests()
  local result = vim.system({ "inforence", "run" }):wait()
  assert(result.code == 0, result.stderr)
end

vim.cmd.edit("calc.c")
local buffer = vim.api.nvim_get_current_buf()
local s9 = vim.fn.search("S9")
t.wait_for_server()

run_tests()
t.wait_for("the diagnostic", function()
  local diagnostic = vim.diagnostic.get(buffer, { lnum = s9 - 1 })[1] or {}
  return diagnostic.source == "inforence" and diagnostic.message:find("^Suspect #1: in the slice of 6 of 6")
end)

t.wait_for("the hint on S9", function()
  return vim.iter(vim.lsp.inlay_hint.get({ bufnr = buffer })):any(function(hint)
    return hint.inlay_hint.position.line == s9 - 1 and hint.inlay_hint.label:find("^#1 ")
  end)
end)

vim.lsp.buf.code_action({
  apply = true,
  filter = function(action)
    return action.title:find("chain")
  end,
})
t.wait_for("the chain", function()
  return vim.iter(vim.fn.getloclist(0)):any(function(item)
    return item.lnum == s9 and item.text:find("b = %d+ → rmax = %d+ .*; `rmax` flows to")
  end)
end)
vim.cmd.lclose()

vim.api.nvim_buf_set_lines(buffer, s9 - 1, s9, true, { "        rmax = a;" })
vim.cmd.write()
t.wait_for_paint(buffer, "#1 · stale")
-- On a screen, a redraw can come between any request for hints and its answer.
vim.api.nvim_create_autocmd("LspRequest", { command = "redraw!" })
run_tests()
t.wait_for("the marks go", function()
  return #vim.diagnostic.get(buffer) == 0 and #vim.lsp.inlay_hint.get({ bufnr = buffer }) == 0
end)
t.wait_for("the hints go from the screen", function()
  return t.painted(buffer) == ""
end)
print("all steps passed")
