#include "archive/aiida.h"

#include <string.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/strings.h"
#include "node/node.h"

static const struct {
    const char *ours;
    const char *theirs;
} types[] = {
    {.ours = "data.int", .theirs = "data.core.int.Int."},
    {.ours = "data.float", .theirs = "data.core.float.Float."},
    {.ours = "data.str", .theirs = "data.core.str.Str."},
    {.ours = "data.bool", .theirs = "data.core.bool.Bool."},
    {.ours = "data.dict", .theirs = "data.core.dict.Dict."},
    {.ours = "data.list", .theirs = "data.core.list.List."},
    {.ours = "data.file", .theirs = "data.core.singlefile.SinglefileData."},
    {.ours = "data.folder", .theirs = "data.core.folder.FolderData."},
    {.ours = "data.remote", .theirs = "data.core.remote.RemoteData."},
    {.ours = "data.array", .theirs = "data.core.array.ArrayData."},
    {.ours = "data.kpoints", .theirs = "data.core.array.kpoints.KpointsData."},
    {.ours = "data.structure", .theirs = "data.core.structure.StructureData."},
    {.ours = "data.code", .theirs = "data.core.code.installed.InstalledCode."},

    /* Only for export: AiiDA's own processes keep their types when imported. */
    {.ours = "calculation.job", .theirs = "process.calculation.calcjob.CalcJobNode."},
    {.ours = "calculation.command", .theirs = "process.calculation.calcjob.CalcJobNode."},
    {.ours = "workflow.plugin", .theirs = "process.workflow.workchain.WorkChainNode."},
    {.ours = "workflow.pipeline", .theirs = "process.workflow.workchain.WorkChainNode."},
};

int prov__aiida_type(char **out, const prov_node *node)
{
    for (size_t i = 0; i < PROV__COUNT(types); i++)
        if (strcmp(node->type, types[i].ours) == 0)
            return prov__string_set(out, types[i].theirs);

    /* A type that ends with a dot came from AiiDA. */
    if (node->type[strlen(node->type) - 1] == '.')
        return prov__string_set(out, node->type);

    if (node->kind == PROV_DATA)
        return prov__string_printf(out, "data.prov.%s.Data.", node->type + strlen("data."));
    if (node->kind == PROV_CALCULATION)
        return prov__string_set(out, "process.calculation.calcfunction.CalcFunctionNode.");
    return prov__string_set(out, "process.workflow.workfunction.WorkFunctionNode.");
}

const char *prov__own_type(const char *aiida_type)
{
    if (!prov__starts_with(aiida_type, "data."))
        return aiida_type;

    for (size_t i = 0; i < PROV__COUNT(types); i++)
        if (strcmp(aiida_type, types[i].theirs) == 0)
            return types[i].ours;
    return aiida_type;
}
