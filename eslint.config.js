import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: [".venv/", "npm/", "build/", "dist/", "runs/"] },
  js.configs.recommended,
  { rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" } },
  { files: ["demo/**", "tests/**", "tools/**", "docs/**"], languageOptions: { globals: globals.browser } },
  { files: ["**/*.mjs"], languageOptions: { globals: globals.node } },
];
