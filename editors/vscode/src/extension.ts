// Starts `mdl lsp`. All that the extension knows of the language, apart from colours, comes from it.

import { commands, type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
/** The last restart. Each waits for the one before, so that only one server ever runs. */
let restarted: Promise<void> = Promise.resolve();

export function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    commands.registerCommand("mdl.restart", restart),
    workspace.onDidChangeConfiguration(async (change): Promise<void> => {
      if (change.affectsConfiguration("mdl.path")) {
        await restart();
      }
    }),
  );
  return restart();
}

export function deactivate(): Promise<void> {
  return restarted.then(stop);
}

function restart(): Promise<void> {
  restarted = restarted.then(stop).then(start);
  return restarted;
}

async function start(): Promise<void> {
  const command = workspace.getConfiguration("mdl").get("path", "mdl");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "mdl" }));
  client = new LanguageClient("mdl", "mdl", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    void offerSetting(command);
  }
}

async function offerSetting(command: string): Promise<void> {
  const message = `Cannot start "${command} lsp". Install mdl, or give its path in a setting.`;
  if (await window.showErrorMessage(message, "Open the setting")) {
    await commands.executeCommand("workbench.action.openSettings", "mdl.path");
  }
}

async function stop(): Promise<void> {
  // A server that never started, or has crashed, fails to stop, and is gone all the same.
  await client?.dispose().catch(() => undefined);
  client = undefined;
}
