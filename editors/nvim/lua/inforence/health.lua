-- `:checkhealth inforence`
local M = {}

---@param project inforence.Project
local function check_project(project)
  local root = vim.fn.fnamemodify(vim.uri_to_fname(project.root), ":~")
  if project.configured or project.summary then
    vim.health.ok(("%s: %s"):format(root, project.summary or "no results yet; try :Inforence run"))
  else
    vim.health.warn(root .. " has no inforence.toml", ":Inforence init writes one.")
  end
  for _, problem in ipairs(project.problems) do
    vim.health.warn(problem)
  end
  for _, note in ipairs(project.notes) do
    vim.health.info(note)
  end
  if project.runError then
    vim.health.error("The last run failed", "See :Inforence errors")
  end
end

function M.check()
  vim.health.start("Inforence")
  local options = require("inforence").options
  if not options then
    return vim.health.error("Not set up", 'Call require("inforence").setup() in Neovim 0.10 or later.')
  end
  local program = options.cmd[1]
  if vim.fn.executable(program) == 0 then
    return vim.health.error("Cannot run " .. program, "Put it on PATH, or set `cmd` in setup().")
  end
  local version = vim.system({ program, "--version" }, { text = true }):wait(5000)
  vim.health.ok(("%s at %s"):format(vim.trim(version.stdout or ""), vim.fn.exepath(program)))
  if options.heat and not vim.o.termguicolors then
    vim.health.warn("Line heat needs 'termguicolors'; signs work without it")
  end
  local projects = require("inforence.server").projects()
  if #projects == 0 then
    vim.health.info("No server is running; one starts with the first C file")
  end
  vim.iter(projects):each(check_project)
end

return M
