-- The whole way, in a project that has no configuration.
local t = dofile(vim.fs.dirname(arg[0]) .. "/helpers.lua")
require("inforence").setup()

local window = vim.api.nvim_get_current_win()
local function open(file, text)
  vim.cmd.edit(file)
  vim.fn.cursor(1, 1)
  return vim.api.nvim_get_current_buf(), vim.fn.search(text)
end

local cache = open("src/cache.c", "victim")
vim.cmd("Inforence run")
t.wait_for_message("has no inforence.toml; `:Inforence init` writes one")
vim.cmd("Inforence init")
t.wait_for_message("Next: `:Inforence run`")
t.equal(vim.fn.expand("%:t"), "inforence.toml")
vim.cmd("Inforence run")
t.wait_for_status("7 tests: 2 failed, 5 passed")
local list, fault = open("src/list.c", "list->tail = node->next")
t.wait_for_heat(fault, "InforenceHeat3")

vim.cmd("Inforence failures")
t.press("<CR>")
vim.cmd.cclose()
t.equal({ vim.fn.bufnr(), vim.fn.line(".") }, { list, 17 })

local tests, crashing = open("tests/test_cache.c", "void evicts_twice")
t.wait_for_paint(tests, crashing .. ":✗")
local said = vim.tbl_map(function(diagnostic)
  return diagnostic.lnum + 1 .. " " .. diagnostic.message:gsub(": Test failed.*", "")
end, vim.diagnostic.get(tests, { severity = vim.diagnostic.severity.ERROR }))
t.equal(said, {
  crashing .. " cache::evicts_twice: crashed at src/list.c:17",
  "72 cache::hit_refreshes: 0xffffffffffffffff != 0x2",
})

vim.fn.cursor(crashing + 2, 1)
vim.cmd("Inforence why")
t.wait_for_paint(list, "17: node = NULL → crashes")
local places = vim.tbl_map(function(step)
  return vim.fs.basename(vim.fn.bufname(step.bufnr)) .. ":" .. step.lnum
end, vim.fn.getloclist(window))
t.equal(vim.list_slice(places, #places - 3), { "list.c:24", "cache.c:30", "cache.c:31", "list.c:17" })
assert(vim.fn.getloclist(window, { title = 0 }).title:find("what happened in cache::evicts_twice"))
vim.cmd("Inforence next")
t.wait_for_paint(cache, "cache->order.tail = NULL → victim = NULL")

vim.g.termdebugger = "no-such-debugger"
vim.cmd("Inforence debug")
t.wait_for_message("there is no debugger; install gdb")
vim.g.termdebugger = nil
vim.cmd("Inforence debug " .. #places)
t.wait_for("Termdebug on the user's own file", function()
  return vim.iter(vim.fn.sign_getplaced(list, { group = "TermDebug", lnum = 17 })[1].signs):any(function(sign)
    return sign.name == "debugPC"
  end)
end)
vim.fn.TermDebugSendCommand('printf "node is %d\\n", node')
t.wait_for("the crashing execution", function()
  return vim.iter(vim.api.nvim_list_bufs()):any(function(buffer)
    return vim.list_contains(vim.fn.getbufline(buffer, 1, "$"), "node is 0")
  end)
end)
vim.fn.TermDebugSendCommand("with confirm off -- quit")
t.wait_for("Termdebug end", function()
  return vim.fn.exists(":Gdb") == 0
end)
t.wait_for_status("7 tests: 2 failed, 5 passed")
vim.api.nvim_set_current_win(window)

vim.cmd("Inforence close")
vim.api.nvim_set_current_buf(cache)
t.wait_for("the values go", function()
  return not t.painted(cache):find("NULL")
end)

-- With inlay hints off, as beside clangd, the plugin draws the values itself.
vim.lsp.inlay_hint.enable(false, { bufnr = cache })
vim.ui.select = function(items, _, chosen)
  chosen(items[2])
end
vim.cmd("Inforence why")
t.wait_for_paint(cache, "returns -1")

vim.cmd("Inforence confirm")
t.wait_for_message("All tests pass with a change to src/list.c:24")
t.wait_for_message("`:Inforence apply` makes the change")
vim.cmd("Inforence apply")
t.wait_for("the fix", function()
  return vim.trim(vim.fn.getbufoneline(list, fault)) == "list->tail = node->prev;"
end)
t.wait_for_paint(list, "#1 · stale")

open("tests/test_cache.c", "void evicts_twice")
vim.cmd("Inforence test")
t.wait_for_status("7 tests: 0 failed, 7 passed")
for _, buffer in ipairs({ tests, cache, list }) do
  vim.api.nvim_set_current_buf(buffer)
  t.wait_for("the marks go", function()
    return t.painted(buffer) == "" and #vim.diagnostic.get() == 0
  end)
end
t.equal(vim.fn.getloclist(window), {})
print("all steps passed")
