// The TextMate grammar, run by the engine that VS Code uses.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

const GRAMMAR = join(__dirname, "../syntaxes/mdl.tmLanguage.json");
const REPOSITORY = join(__dirname, "../../..");

const engine = readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const registry = new Registry({
  onigLib: loadWASM(engine).then(() => ({ createOnigScanner, createOnigString })),
  loadGrammar: (): Promise<ReturnType<typeof parseRawGrammar>> =>
    Promise.resolve(parseRawGrammar(readFileSync(GRAMMAR, "utf8"), GRAMMAR)),
});

/** The pieces of a text by their innermost scope, and whether it ends outside of any. */
async function tokenize(text: string): Promise<{ pieces: [string, string][]; isClosed: boolean }> {
  const grammar = await registry.loadGrammar("source.mdl");
  assert(grammar);
  const pieces: [string, string][] = [];
  let state = INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    for (const { startIndex, endIndex, scopes } of tokens) {
      pieces.push([scopes.at(-1) ?? "", line.slice(startIndex, endIndex)]);
    }
    state = ruleStack;
  }
  return { pieces, isClosed: state.depth === 1 };
}

/** For each text, what is expected in some scopes, with a space between the pieces. */
const CASES: [string, Record<string, string>][] = [
  [
    "Leak(X) :- pays(X, ann), not safe(_y), Été(東京, 1.5e-3), done. % p(X)",
    {
      "entity.name.function": "Leak pays safe Été done",
      variable: "X X _y",
      "constant.other": "ann 東京",
      "constant.numeric": "1.5e-3",
      "keyword.operator": ":- not",
      comment: "% p(X)",
    },
  ],
  [
    "n(#count(X)) :- p(X, Y), X<Y,Y>Z, X * 2 != ann - Z. ready * 3.",
    {
      "support.function": "#count",
      "entity.name.function": "n p ready",
      variable: "X X Y X Y Y Z X Z",
      "constant.other": "ann",
      string: "",
    },
  ],
  [
    "@path up = (a | ^B)+ / c{1,2}.\n?- [a/up*](X, c).",
    { "entity.name.function": "up a B c a up", variable: "X", "constant.other": "c" },
  ],
  [
    "PREFIX my-x: <http://x/#a>\nmy-x:p(my-x:a%20b, :v1.2, <http://x/%20>). my-x:q:-r.",
    {
      "keyword.control": "PREFIX",
      "entity.name.namespace": "my-x:",
      "entity.name.function": "my-x:p my-x:q r",
      "constant.other": "my-x:a%20b :v1.2",
      string: "<http://x/#a> <http://x/%20>",
      comment: "",
    },
  ],
  [
    `p("%\\"", 'it''s'). /* a.\nb */ q. // c`,
    { "constant.character": `\\" ''`, "entity.name.function": "p q", comment: "/*  a. b  */ // c" },
  ],
  [
    '@load r "f" (header = false). @lod r.\n@template t(out) { out(a). } @apply t(Q).',
    {
      "keyword.control": "@load @template @apply",
      invalid: "@lod",
      "variable.parameter": "header",
      "entity.name.function": "r r t out out t Q",
    },
  ],
  [
    "p(lower(X)) :- q(X), (X in [a, $b] ; r(X)), Y in 1..N, length(X) > abs(Y), N = #mean { Z : in(Z) }.",
    {
      "support.function": "lower length abs #mean",
      "entity.name.function": "p q r in",
      "variable.parameter": "$b",
      "variable.other": "X X X X Y N X Y N Z Z",
      "constant.other": "a",
    },
  ],
  [
    '@allow bad(old, _) (until = "2027-03-01"). @label called, Named.',
    {
      "keyword.control": "@allow @label",
      "entity.name.function": "bad called Named",
      "constant.other": "old",
      "variable.parameter": "until",
    },
  ],
  ['p("open\n, a. q(b.\nr(X).', { "entity.name.function": "p q r" }],
];

for (const [text, expected] of CASES) {
  void test(text, async () => {
    const { pieces } = await tokenize(text);
    for (const [scope, words] of Object.entries(expected)) {
      const found = pieces.filter(([name]) => name.startsWith(scope)).map(([, piece]) => piece);
      assert.equal(found.join(" "), words, scope);
    }
  });
}

void test("every word of the examples and the standard library has a colour", async () => {
  const files = ["examples", "examples/dbt", "examples/kubernetes", "examples/paper", "examples/sbom", "stdlib"]
    .flatMap((folder) => readdirSync(join(REPOSITORY, folder)).map((name) => join(folder, name)))
    .filter((file) => file.endsWith(".mdl"));
  assert(files.length > 10);
  for (const file of files) {
    const { pieces, isClosed } = await tokenize(readFileSync(join(REPOSITORY, file), "utf8"));
    const odd = pieces.filter(
      ([scope, piece]) => scope.startsWith("invalid") || (scope === "source.mdl" && /\w/.test(piece)),
    );
    assert.deepEqual({ file, odd, isClosed }, { file, odd: [], isClosed: true });
  }
});

void test("every directive of the lexer is known", async () => {
  const lexer = readFileSync(join(REPOSITORY, "src/text/token.rs"), "utf8");
  const directives = lexer.match(/(?<=token\(")@\w+/g);
  assert(directives);
  for (const directive of directives) {
    const { pieces } = await tokenize(directive);
    assert.deepEqual(pieces, [["keyword.control.directive.mdl", directive]]);
  }
});
