const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("patrol").get("path");
  client = new LanguageClient(
    "patrol",
    "Patrol",
    { command, args: ["lsp"] },
    {
      documentSelector: [{ language: "patrol" }],
      synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.patrol") },
    },
  );
  return client.start();
};

exports.deactivate = () => client?.stop();
