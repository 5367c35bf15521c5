// Every primitive is the reference.
#pragma once
