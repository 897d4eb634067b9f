// Starts `s1ls` for editing and `s1run --dap` for debugging. They do all the work.

import { join } from "node:path";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

function program(name: string): string {
  const folder = vscode.workspace.getConfiguration("s1").get<string>("programs");
  return folder ? join(folder, name) : name;
}

/** Without a `launch.json`, F5 runs the file that is being edited. */
function resolveDebugConfiguration(
  folder: vscode.WorkspaceFolder | undefined,
  given: vscode.DebugConfiguration,
) {
  const edited = vscode.window.activeTextEditor?.document.fileName;
  const defaults = {
    type: "s1",
    request: "launch",
    name: "Run this file",
    program: edited,
    cwd: folder?.uri.fsPath,
  };
  return { ...defaults, ...given };
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider("s1", { resolveDebugConfiguration }),
    vscode.debug.registerDebugAdapterDescriptorFactory("s1", {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(program("s1run"), ["--dap"]),
    }),
  );

  const languages: { id: string }[] = context.extension.packageJSON.contributes.languages;
  const sources = languages.flatMap(({ id }) =>
    ["file", "untitled"].map((scheme) => ({ scheme, language: id })),
  );
  const documentSelector = [...sources, { scheme: "file", pattern: "**/s1.toml" }];
  client = new LanguageClient("s1", "s1", { command: program("s1ls") }, { documentSelector });
  try {
    await client.start();
  } catch {
    client = undefined;
    vscode.window.showErrorMessage(
      "s1ls did not start. Install s1, or set `s1.programs` to the folder that holds it.",
    );
  }
}

export async function deactivate(): Promise<void> {
  await client?.stop();
}
