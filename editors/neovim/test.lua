-- Drives s1ls from Neovim's own client. From the repository's root, with s1ls on the PATH:
--   nvim --headless -n -u editors/neovim/s1.lua -c "luafile editors/neovim/test.lua"

local function same(actual, expected)
  assert(vim.deep_equal(actual, expected), vim.inspect(actual) .. " is not " .. vim.inspect(expected))
end

local function ask(method, line, character)
  local place = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = line, character = character } }
  local _, response = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, place, 20000)))
  return response.result
end

local function wait_for_diagnostics(buffer, count)
  assert(vim.wait(20000, function() return #vim.diagnostic.get(buffer) == count end), "no new diagnostics came")
  return vim.diagnostic.get(buffer)
end

local function test()
  local folder = vim.fn.tempname()
  vim.fn.mkdir(folder)
  vim.fn.writefile(vim.fn.readfile("examples/wren/wren.s1t"), folder .. "/wren.s1t")
  vim.fn.writefile({ "; s1: target wren.s1t", "ўверх: putc r1", "  jmp ўверх", "  jump ўверх" }, folder .. "/a.s")
  vim.cmd("edit " .. folder .. "/a.s")
  local source = vim.api.nvim_get_current_buf()

  local error = wait_for_diagnostics(source, 1)[1]
  same({ error.lnum, error.col, error.end_col }, { 3, 2, 6 })
  same(error.message, "unknown mnemonic `jump`\nhelp: did you mean `jmp`?")
  same(ask("definition", 2, 8)[1].range, { start = { line = 1, character = 0 }, ["end"] = { line = 1, character = 5 } })
  assert(ask("hover", 1, 8).contents.value:find("putc r1    2200\n0010 001 000000000\n", 1, true))

  vim.api.nvim_buf_set_text(source, 3, 3, 3, 4, { "" })
  wait_for_diagnostics(source, 0)

  -- The table is changed in its buffer, and never saved.
  vim.cmd("split " .. folder .. "/wren.s1t")
  vim.cmd("%substitute/^putc/emit/")
  same(wait_for_diagnostics(source, 1)[1].lnum, 1)
end

local has_passed, failure = xpcall(test, debug.traceback)
io.stdout:write(has_passed and "Neovim: ok\n" or failure .. "\n")
vim.cmd(has_passed and "qall!" or "cquit!")
