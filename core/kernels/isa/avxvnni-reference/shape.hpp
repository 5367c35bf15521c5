#pragma once

#include "isa/avxvnni/shape.hpp"
