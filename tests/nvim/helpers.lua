local M = {}

vim.opt.runtimepath:prepend(vim.env.PLUGIN)

M.messages = {}
vim.notify = function(message)
  table.insert(M.messages, message)
end

function M.wait_for(what, holds)
  -- As on a screen, hints get painted meanwhile.
  local has_held = vim.wait(120000, function()
    vim.cmd.redraw()
    return holds()
  end, 20)
  assert(has_held, "never saw " .. what .. "; messages: " .. vim.inspect(M.messages))
end

function M.wait_for_message(part)
  M.wait_for(part, function()
    return table.concat(M.messages, "\n"):find(part, 1, true)
  end)
end

function M.wait_for_status(status)
  M.wait_for(status, function()
    return require("inforence").status() == status
  end)
end

function M.wait_for_server()
  M.wait_for("the server", function()
    return #require("inforence.server").projects() > 0
  end)
end

function M.equal(actual, expected)
  assert(vim.deep_equal(actual, expected), vim.inspect(actual) .. " is not " .. vim.inspect(expected))
end

-- The plugin's marks in the current buffer, by line.
function M.marks()
  local marks, namespace = {}, vim.api.nvim_create_namespace("inforence")
  for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, { details = true })) do
    marks[mark[2] + 1] = mark[4]
  end
  return marks
end

function M.wait_for_heat(line, group)
  M.wait_for(group .. " on line " .. line, function()
    return (vim.tbl_get(M.marks(), line, "hl_group") or ""):find(group)
  end)
end

-- All the virtual text and signs in a buffer, whoever put them there.
function M.painted(buffer)
  local texts = {}
  for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(buffer, -1, 0, -1, { details = true })) do
    local chunks = vim.tbl_map(function(chunk)
      return chunk[1]
    end, mark[4].virt_text or {})
    table.insert(texts, ("%d:%s%s"):format(mark[2] + 1, mark[4].sign_text or "", table.concat(chunks)))
  end
  return table.concat(texts, "\n")
end

function M.wait_for_paint(buffer, part)
  M.wait_for(part, function()
    return M.painted(buffer):find(part, 1, true)
  end)
end

function M.press(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), "x", false)
end

return M
