vim.filetype.add({ extension = { mdl = "mdl" } })
vim.lsp.config("mdl", {
  cmd = { "mdl", "lsp" },
  filetypes = { "mdl" },
  root_markers = { ".git" },
  on_attach = function(_, buffer)
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
    vim.bo[buffer].commentstring = "% %s"
  end,
})
vim.lsp.enable("mdl")
