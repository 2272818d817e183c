#include "archive/archive.h"
#include "base/library.h"
#include <string.h>

/* Of processes, only the first column is ever looked up: AiiDA's keep their own type strings. */
static const char *const types[][2] = {
    {"data.int", "data.core.int.Int."},
    {"data.float", "data.core.float.Float."},
    {"data.str", "data.core.str.Str."},
    {"data.bool", "data.core.bool.Bool."},
    {"data.dict", "data.core.dict.Dict."},
    {"data.list", "data.core.list.List."},
    {"data.file", "data.core.singlefile.SinglefileData."},
    {"data.folder", "data.core.folder.FolderData."},
    {"data.remote", "data.core.remote.RemoteData."},
    {"data.array", "data.core.array.ArrayData."},
    {"data.kpoints", "data.core.array.kpoints.KpointsData."},
    {"data.structure", "data.core.structure.StructureData."},
    {"data.code", "data.core.code.installed.InstalledCode."},
    {"calculation.job", "process.calculation.calcjob.CalcJobNode."},
    {"calculation.command", "process.calculation.calcjob.CalcJobNode."},
    {"workflow.plugin", "process.workflow.workchain.WorkChainNode."},
    {"workflow.pipeline", "process.workflow.workchain.WorkChainNode."}};

int prov__zip_load(prov__zip *out)
{
#define NAME(name) "zip_" #name,
    return prov__library_load(out,
                              (const char *[]){"libzip.so.4", "libzip.so.5", "libzip.so", NULL},
                              (const char *[]){PROV__ZIP_FUNCTIONS(NAME) NULL}, "an archive");
}

int prov__aiida_type(char **out, const prov_node *node)
{
    for (size_t i = 0; i < PROV__COUNT(types); i++)
        if (strcmp(node->type, types[i][0]) == 0)
            return prov__string_set(out, types[i][1]);
    if (node->type[strlen(node->type) - 1] == '.')
        return prov__string_set(out, node->type);
    if (node->kind == PROV_DATA)
        return prov__string_printf(out, "data.prov.%s.Data.", node->type + strlen("data."));
    return prov__string_set(out, node->kind == PROV_CALCULATION
                                     ? "process.calculation.calcfunction.CalcFunctionNode."
                                     : "process.workflow.workfunction.WorkFunctionNode.");
}

const char *prov__own_type(const char *aiida_type)
{
    for (size_t i = 0; i < PROV__COUNT(types) && prov__starts_with(aiida_type, "data."); i++)
        if (strcmp(aiida_type, types[i][1]) == 0)
            return types[i][0];
    return aiida_type;
}
