-- Keeps the server's inlay hints true to its last answer.
--
-- Neovim paints a line's hints once for each version of the buffer. A refresh forgets what was
-- painted when it asks, not when the answer comes. So any redraw in between paints the old hints
-- again, and they then stay until the next edit.
local M = {}

---By buffer, the last answer and the version that it was for.
---@type table<integer, { version: integer, hints: string }>
local answers = {}

---@type table<string, lsp.Handler>
M.handlers = {
  ["textDocument/inlayHint"] = function(failure, hints, context)
    local last, answer = answers[context.bufnr], { version = context.version, hints = vim.inspect(hints) }
    answers[context.bufnr] = answer
    vim.lsp.handlers[context.method](failure, hints, context)
    if last and last.version == answer.version and last.hints ~= answer.hints then
      -- Now the hints that get painted again are the new ones.
      vim.lsp.handlers["workspace/inlayHint/refresh"](nil, nil, context)
    end
  end,
  ["workspace/inlayHint/refresh"] = function(failure, params, context)
    -- Neovim refreshes only the buffers that are in a window.
    for _, buffer in ipairs(vim.lsp.get_buffers_by_client_id(context.client_id)) do
      if #vim.fn.win_findbuf(buffer) == 0 and vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) then
        vim.lsp.inlay_hint.enable(false, { bufnr = buffer })
        vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
      end
    end
    return vim.lsp.handlers[context.method](failure, params, context)
  end,
}

return M
