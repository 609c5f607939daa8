local t = dofile(vim.fs.dirname(arg[0]) .. "/helpers.lua")
require("inforence").setup()

vim.cmd.edit("src/date.c")
local date, window = vim.api.nvim_get_current_buf(), vim.api.nvim_get_current_win()
local fault = vim.fn.search("if (date.month > 12)") + 1
t.wait_for_server()
assert(vim.fn.isdirectory(".inforence") == 0, "opening a file ran something")

vim.cmd("Inforence run")
t.wait_for_status("13 tests: 3 failed, 10 passed")
t.wait_for_heat(fault, "InforenceHeat[23]")
assert(t.marks()[fault].sign_text:find("^[123] $"))

vim.cmd("Inforence")
t.equal(vim.bo.buftype, "quickfix")
assert(vim.fn.search("^src/date.c|" .. fault .. "| \\+#.* date.month = 1; \\+in the slice", "c") > 0)
t.press("<CR>")
vim.cmd.cclose()
t.equal(vim.fn.line("."), fault)

vim.cmd("Inforence chain")
t.wait_for("the chain", function()
  return vim.fn.getloclist(window, { winid = 0 }).winid ~= 0
end)
t.equal(vim.api.nvim_get_current_win(), window)
local steps, start = vim.fn.getloclist(window), vim.fn.getloclist(window, { idx = 0 }).idx
t.equal(steps[start].lnum, fault)
assert(steps[start - 1].text:find("date.month = 15 → true", 1, true))
assert(steps[#steps].text:find('prints "Sat" where "Tue" was expected', 1, true))

local function arrive_at(index)
  t.wait_for("step " .. index, function()
    local place = { vim.api.nvim_get_current_win(), vim.fn.bufnr(), vim.fn.line(".") }
    return vim.deep_equal(place, { window, steps[index].bufnr, steps[index].lnum })
      and vim.fn.getloclist(window, { idx = 0 }).idx == index
  end)
end
for index = start + 1, #steps do
  t.press("<Plug>(inforence-next)")
  arrive_at(index)
end
t.equal(vim.fn.expand("%:t"), "main.c")
-- From inside the list, the source still opens in its own window.
vim.cmd.lopen()
t.press("<Plug>(inforence-previous)")
arrive_at(#steps - 1)

vim.cmd.ll({ count = start })
vim.cmd("Inforence! chain")
t.wait_for("the whole chain", function()
  return #vim.fn.getloclist(window) > #steps
end)

vim.api.nvim_buf_set_lines(date, 0, 0, true, { "// one", "// two" })
t.wait_for("the diagnostic move", function()
  local function is_first(lnum)
    local found = vim.diagnostic.get(date, { lnum = lnum })[1]
    return found and found.message:find("^Suspect #1:")
  end
  return is_first(fault + 1) and not is_first(fault - 1)
end)
fault = fault + 2
t.wait_for_heat(fault, "InforenceHeat[23]")

vim.fn.setline(fault, "        date.month -= 12")
t.wait_for_heat(fault, "InforenceHeatStale")
-- The edit is saved first, and the quickfix list opens by itself on the error.
vim.cmd("Inforence failed")
t.wait_for_message("The build failed at src/date.c:" .. fault)
t.wait_for_status("13 tests: 3 failed, 10 passed")
local errors = vim.fn.getqflist({ items = 0, idx = 0, winid = 0 })
local first = errors.items[errors.idx]
t.equal({ first.bufnr, first.lnum, first.type, errors.winid ~= 0 }, { date, fault, "E", true })
t.equal(vim.api.nvim_get_current_win(), window)

-- This mends the bug, and breaks a line that only the other tests need.
vim.fn.setline(fault, "        date.month -= 12;")
vim.cmd("silent %s/% 400 == 0/% 400 != 0/")
vim.cmd("Inforence failed")
t.wait_for_status("13 tests: 0 failed, 3 passed, 10 not run again")
t.equal(vim.fn.getqflist({ size = 0, winid = 0 }), { size = 0, winid = 0 })
vim.cmd("silent %s/% 400 != 0/% 400 == 0/ | silent write")

-- A warning is still there when the run has ended.
local echo, last_echo = vim.api.nvim_echo, ""
vim.api.nvim_echo = function(chunks, ...)
  last_echo = vim.inspect(chunks)
  echo(chunks, ...)
end
require("inforence").options.save = false
vim.fn.append("$", "// unsaved")
vim.cmd("Inforence run")
t.wait_for("the last word", function()
  return last_echo:find("13 tests: 0 failed, 13 passed.*without the unsaved edits to src/date.c")
end)
t.wait_for("the marks go", function()
  return #vim.diagnostic.get() == 0
end)
t.equal({ vim.fn.bufnr(), t.marks(), vim.fn.getloclist(window) }, { date, {}, {} })
t.equal(vim.fn.getqflist({ nr = 1, size = 0 }).size, 0)
print("all steps passed")
