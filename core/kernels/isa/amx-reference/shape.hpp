#pragma once

#include "isa/amx/shape.hpp"
