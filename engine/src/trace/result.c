#include "trace/result.h"

#include <stdlib.h>

void prov__trace_result_clear(prov__trace_result *result)
{
    json_decref(result->record);
    json_decref(result->changed_paths);
    json_decref(result->only_written);
    free(result->obstacle_path);
    free(result->network);
    free(result->unseen);
    free(result->unrepeatable);
    *result = (prov__trace_result){0};
}
