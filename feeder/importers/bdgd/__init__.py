"""The yearly filing of a Brazilian utility with its regulator, ANEEL: the Base de Dados Geográfica da Distribuidora."""
