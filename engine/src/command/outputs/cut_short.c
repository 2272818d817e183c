#include "command/outputs/cut_short.h"

#include "command/not_cached.h"
#include "command/types.h"
#include "file/path.h"
#include "file/room.h"

int prov__outputs_check_room(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__tree *results = &command->run.results;
    prov__room_check check = {0};

    for (size_t i = 0; i < results->count; i++) {
        const prov__entry *entry = &results->items[i];
        const char *lack =
            entry->origin ? prov__find_lack_of_room(&check, entry->origin->path) : NULL;

        if (lack)
            return prov__not_cached(process, "'%s' %s", prov__name_shown(entry->name), lack);
    }
    return PROV_OK;
}
