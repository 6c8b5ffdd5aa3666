-- Drives the server through Neovim's own client, set up by `mdl.lua`. With `mdl` on the PATH:
--
--     nvim --clean --headless -l editors/neovim/test.lua [utf-8 | utf-16]

local encoding = arg[1] or "utf-8"
vim.cmd("filetype on")
dofile(vim.fs.joinpath(vim.fs.dirname(arg[0]), "mdl.lua"))
vim.lsp.config("mdl", { capabilities = { general = { positionEncodings = { encoding } } } })

local passed = 0

--- Waits until `observe` returns what is expected.
local function expect(what, expected, observe)
  local function holds()
    return vim.deep_equal(observe(), expected)
  end
  assert(vim.wait(30000, holds, 10), what .. ": " .. vim.inspect(observe()))
  passed = passed + 1
end

local function line(number)
  return vim.fn.getline(number)
end

local function move_to(text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search("\\V" .. text, "c") > 0, text)
end

local function underlined()
  return vim.tbl_map(function(it)
    return it.code .. " " .. vim.api.nvim_buf_get_text(0, it.lnum, it.col, it.end_lnum, it.end_col, {})[1]
  end, vim.diagnostic.get(0))
end

local function verdicts()
  return vim.tbl_map(function(it)
    local at = it.inlay_hint.position
    return line(at.line + 1):sub(1, at.character) .. ": " .. it.inlay_hint.label
  end, vim.lsp.inlay_hint.get({ bufnr = 0 }))
end

local folder = vim.fn.tempname()
vim.fn.mkdir(folder .. "/.git", "p")
vim.fn.writefile({ "% Who paid whom.", "@relation pays(payer, payee)." }, folder .. "/schema é.mdl")
vim.fn.writefile({
  '@import "schema é.mdl".',
  '@import "std/graph".',
  "/* 😀 */ ring :- pays(X, Y), pays(Y, Z), pays(Z, X).",
}, folder .. "/main.mdl")
vim.cmd.edit(folder .. "/main.mdl")

expect("the cycle", { "W601 pays(X, Y), pays(Y, Z), pays(Z, X)" }, underlined)
assert(vim.lsp.get_clients()[1].offset_encoding == encoding)
expect("the verdict", { "/* 😀 */ ring: untestable" }, verdicts)
expect("a colour", "function", function()
  local token = vim.lsp.semantic_tokens.get_at_pos(0, 2, #"/* 😀 */ r")[1]
  return token and token.type
end)

move_to("pays(Y")
vim.lsp.buf.code_action({
  apply = true,
  filter = function(action)
    return vim.startswith(action.title, "Drop")
  end,
})
expect("the verdict after a fix", { "/* 😀 */ ring: testable" }, verdicts)
expect("no warning after a fix", {}, underlined)

vim.cmd.normal({ 'Go@apply on_cycle( looped,pays ). p("😀" b).', bang = true })
expect("an error", { "E102 b" }, underlined)
move_to(" b)")
vim.cmd.normal({ "i,", bang = true })
expect("no error", {}, function()
  return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
end)
vim.lsp.buf.format({ timeout_ms = 30000 })
expect("formatting", { "@apply on_cycle(looped, pays).", 'p("😀", b).' }, function()
  return { line(4), line(5) }
end)

move_to("pays(Y")
vim.lsp.buf.rename("owes")
expect("renaming", "/* 😀 */ ring :- owes(X, Y), owes(Y, Z).", function()
  return line(3)
end)
expect("renaming in an import", { "@relation owes(payer, payee)." }, function()
  return vim.fn.getbufline(folder .. "/schema é.mdl", 2)
end)

move_to("owes(Y")
vim.lsp.buf.hover()
expect("hover", true, function()
  local window = vim.b.lsp_floating_preview
  return window and vim.list_contains(vim.fn.getbufline(vim.fn.winbufnr(window), 1, "$"), "Who paid whom.")
end)

move_to("on_cycle")
vim.lsp.buf.definition()
expect("the standard library", { "@template on_cycle(out, edge) {", true }, function()
  return { line("."), vim.bo.readonly }
end)

print(passed .. " passed, 0 failed\n")
