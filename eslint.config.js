import js from "@eslint/js";
import globals from "globals";

/** The scripts that have no types, and are neither linted nor type-checked. Add none. */
const UNTYPED = [
  "annotate", "browse", "browse-facets", "browse-selection", "clicks", "common", "complete", "draft",
  "experiments", "forms", "genregram", "guides", "label", "label-deck", "label-outbox", "label-player",
  "label-session", "label-setup", "lanes", "listen", "main", "picture", "questions",
  "space", "widgets",
];

/** TypeScript would pass over a script without this first line, and say nothing. */
const typeChecked = {
  create: (context) => ({
    Program() {
      if (context.sourceCode.lines[0] === "// @ts-check") return;
      context.report({ loc: { line: 1, column: 0 }, message: "Start the script with `// @ts-check`." });
    },
  }),
};

export default [
  { ignores: ["*", "!musicdb/", ...UNTYPED.map((name) => `musicdb/web/static/${name}.js`)] },
  {
    files: ["musicdb/web/static/**/*.js"],
    languageOptions: { globals: globals.browser },
    plugins: { musicdb: { rules: { "type-checked": typeChecked } } },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-var": "error",
      "prefer-const": "error",
      "musicdb/type-checked": "error",
    },
  },
];
