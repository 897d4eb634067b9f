-- Starts s1ls for s1's files. Copy this file to ~/.config/nvim/plugin/.

---@type table<string, string>
local filetypes = {
  s1t = "s1-table", s1l = "s1-table",
  s = "asm", s1 = "asm", asm = "asm", inc = "asm", a65 = "asm", z80 = "asm",
  baabnq = "baabnq", blr = "bellang", balbismo = "balbismo", bear = "bearvm", gir = "grumpyir", gpy = "grumpyir",
}
local server = { name = "s1ls", cmd = { "s1ls" } }

for extension, filetype in pairs(filetypes) do
  vim.api.nvim_create_autocmd({ "BufReadPost", "BufNewFile" }, {
    pattern = "*." .. extension,
    callback = function(event)
      vim.bo[event.buf].filetype = filetype
      if vim.lsp.start then
        vim.lsp.start(server, { bufnr = event.buf, reuse_client = function(client) return client.name == "s1ls" end })
      else
        -- Neovim 0.7
        server.id = server.id or vim.lsp.start_client(server)
        vim.lsp.buf_attach_client(event.buf, server.id)
      end
    end,
  })
end
